//! Makes the mesh of a CPU method, to stand in for the live one.

use hqterrain::{Mesh, Method};

use super::jobs::Kind;
use super::scene::{Recipe, Shared, StandIn};
use super::workspace::Workspace;

impl Workspace {
    /// Shows a method's mesh, or with `None` the live one. It keeps the error in metres that was set last.
    pub fn choose_method(&mut self, method: Option<Method>) {
        let Some(place) = &self.scene.assets.place else { return };
        let live = if self.scene.is_vertical() { self.scene.settings.tolerance } else { place.modest_error() };
        let max_error = self.recipe.map_or(live, |recipe| recipe.max_error);
        self.recipe = method.map(|method| Recipe { method, max_error });
        self.triangulate();
    }

    /// Works towards the recipe, one mesh at a time however fast it changes.
    pub fn triangulate(&mut self) {
        let assets = &mut self.scene.assets;
        let (Some(recipe), Some(place)) = (self.recipe, assets.place.clone()) else { return assets.stand_in = None };
        if self.jobs.has(Kind::Triangulation) || assets.stand_in.as_ref().is_some_and(|shown| shown.recipe == recipe) {
            return;
        }
        self.jobs.start(
            Kind::Triangulation,
            format!("Triangulating by {}", recipe.method),
            move |_| Ok(Mesh::triangulate(&place.terrain.to_dem()?, recipe.method, recipe.max_error)?),
            move |workspace, mesh| {
                match mesh {
                    Ok(mesh) => workspace.scene.assets.stand_in = Some(Shared::new(StandIn { recipe, mesh })),
                    Err(failure) => {
                        workspace.recipe = workspace.scene.assets.stand_in.as_ref().map(|shown| shown.recipe);
                        workspace.notices.fail(failure);
                    }
                }
                workspace.triangulate();
            },
        );
    }
}
