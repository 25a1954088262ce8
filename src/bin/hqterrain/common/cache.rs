//! Configures the cache of large terrains and textures from the environment variables.

use hqterrain::Cache;

use super::{CliResult, Failure};

/// The environment variable that names the cache's folder.
pub const FOLDER_VARIABLE: &str = "HQTERRAIN_CACHE_DIR";
/// The environment variable that sets the cache's size limit, in MiB.
const LIMIT_VARIABLE: &str = "HQTERRAIN_CACHE_MIB";

/// Returns the user's cache, or `None` if the user has no home folder and has not named another folder.
pub fn user_cache() -> CliResult<Option<Cache>> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let folder = variable(FOLDER_VARIABLE).map(|folder| std::path::absolute(&folder).unwrap_or(folder.into()));
    let mut cache = folder.map(Cache::new).or_else(Cache::for_user);
    if let Some((cache, limit)) = cache.as_mut().zip(variable(LIMIT_VARIABLE)) {
        let mebibytes: u64 = limit.to_str().and_then(|limit| limit.trim().parse().ok()).ok_or_else(|| {
            Failure::Usage(format!("{LIMIT_VARIABLE} must be a whole number of MiB, but is {}", limit.display()))
        })?;
        cache.max_bytes = mebibytes.saturating_mul(1 << 20);
    }
    Ok(cache)
}
