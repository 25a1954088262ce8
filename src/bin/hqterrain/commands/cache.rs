//! `hqterrain cache`: lists or empties the cache of large terrains and textures.

use std::time::UNIX_EPOCH;

use hqterrain::{Cache, CacheEntry};
use indicatif::{HumanBytes, HumanDuration};
use serde::Serialize;

use crate::common::cache::{FOLDER_VARIABLE, user_cache};
use crate::common::{CliResult, Failure, json, report};

#[derive(clap::Args)]
#[command(after_help = "HQTERRAIN_CACHE_DIR sets the folder, and HQTERRAIN_CACHE_MIB the limit.")]
pub struct Arguments {
    /// Delete all entries
    #[arg(long)]
    clear: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The contents of the cache, as `--json` prints them.
#[derive(Serialize)]
struct Listing<'a> {
    folder: String,
    bytes: u64,
    limit_bytes: u64,
    /// The cache's entries, with the most recently used first.
    entries: Vec<ListedEntry<'a>>,
}

#[derive(Serialize)]
struct ListedEntry<'a> {
    source: Option<&'a str>,
    file: String,
    bytes: u64,
    /// The time when the entry was last used, in seconds since the Unix epoch.
    last_used: u64,
}

pub fn run(arguments: &Arguments) -> CliResult {
    let no_folder = || Failure::Run(format!("this user has no cache folder; name one in {FOLDER_VARIABLE}"));
    let cache = user_cache()?.ok_or_else(no_folder)?;
    if arguments.clear {
        let removed = cache.clear()?;
        if !arguments.json {
            return report::print(format_args!("{}: removed {}", cache.folder.display(), summary(&removed)));
        }
    }
    let entries = cache.entries()?;
    if arguments.json { json::print(&listing(&cache, &entries)) } else { report::print(table(&cache, &entries)) }
}

fn total_bytes(entries: &[CacheEntry]) -> u64 {
    entries.iter().map(|entry| entry.bytes).sum()
}

fn summary(entries: &[CacheEntry]) -> String {
    let noun = if entries.len() == 1 { "entry" } else { "entries" };
    format!("{} {noun}, {}", entries.len(), HumanBytes(total_bytes(entries)))
}

fn listing<'a>(cache: &Cache, entries: &'a [CacheEntry]) -> Listing<'a> {
    let listed = |entry: &'a CacheEntry| ListedEntry {
        source: entry.source.as_deref(),
        file: entry.path.display().to_string(),
        bytes: entry.bytes,
        last_used: entry.last_used.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
    };
    Listing {
        folder: cache.folder.display().to_string(),
        bytes: total_bytes(entries),
        limit_bytes: cache.max_bytes,
        entries: entries.iter().map(listed).collect(),
    }
}

fn table(cache: &Cache, entries: &[CacheEntry]) -> String {
    let heading =
        format!("{}: {} of at most {}", cache.folder.display(), summary(entries), HumanBytes(cache.max_bytes));
    let row = |entry: &CacheEntry| {
        let (size, age) = (HumanBytes(entry.bytes), HumanDuration(entry.last_used.elapsed().unwrap_or_default()));
        let source = entry.source.as_deref().unwrap_or("(unreadable)");
        format!("\n{:>12}  {:20} {source}", size.to_string(), format!("used {age} ago"))
    };
    entries.iter().map(row).fold(heading, |table, row| table + &row)
}
