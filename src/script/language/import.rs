//! `import`: finds a module, runs it, and adds its exports to the library under the importer's alias.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rhai::{
    Engine, EvalAltResult, Expr, FuncRegistration, GlobalRuntimeState, Module, ModuleResolver, Position,
    Scope,
};

use super::{Home, Library, Symbol, run};
use crate::script::explain::explain;
use crate::script::limits::IMPORT_DEPTH;
use crate::script::{Fallible, Source, embedded, suggest, used};

/// A resolver is told only the path, so the importer and the alias are put in front of it.
pub(super) fn address(path: &mut Expr, importer: &Source, alias: &str) {
    let position = path.start_position();
    let prefix = Expr::StringConstant(format!("{} {alias} ", importer.id).into(), position);
    *path = Expr::InterpolatedString([prefix, std::mem::take(path)].into_iter().collect(), position);
}

fn file_in(folder: &Path, path: &str) -> PathBuf {
    folder.join(format!("{}.rhai", path.strip_suffix(".rhai").unwrap_or(path)))
}

/// A user's file comes before the standard library, except for itself and for what is built in.
fn find(path: &str, importer: &Source) -> Result<Source, String> {
    let file = file_in(importer.folder.as_deref().unwrap_or(Path::new("")), path);
    let overrides = importer.folder.is_some() && file.is_file() && file != Path::new(&importer.name);
    match embedded::module(path) {
        Some(module) if !overrides => Ok(module),
        _ if file.is_file() => Source::read(&file),
        _ => {
            let choices = suggest::among(path, &embedded::modules());
            Err(format!(
                "there is no file {}, and no such module in the standard library; {choices}",
                file.display()
            ))
        }
    }
}

fn load(global: &mut GlobalRuntimeState, source: Source) -> Fallible<Vec<(String, String)>> {
    let library = Library::of(global);
    let name = &source.name;
    let file = std::fs::canonicalize(name).ok().filter(|_| source.folder.is_some());
    let file = file.map_or(name.clone(), |path| path.display().to_string());
    if let Some(exports) = library.loaded.get(&file) {
        return Ok(exports.clone());
    } else if library.loading.contains(&file) {
        return Err(format!("{name} imports itself, directly or through other modules").into());
    } else if library.loading.len() >= IMPORT_DEPTH {
        return Err(format!("imports may be nested at most {IMPORT_DEPTH} deep").into());
    }
    used::note_module(&source);
    Library::change(global, |library| library.loading.push(file.clone()));
    let (home, source, mut scope) = (Home::Module(source.id), Arc::new(source), Scope::new());
    let result = run(global, &mut scope, &source, &home);
    Library::change(global, |library| {
        library.loading.pop();
        let exports = result
            .map_err(|error| match *error {
                EvalAltResult::Exit(..) => error,
                _ => explain(&error, library, Some(&source), &scope).into(),
            })?
            .exports;
        library.loaded.insert(file, exports.clone());
        Ok(exports)
    })
}

fn expose(library: &mut Library, home: &Home, alias: &str, exports: &[(String, String)]) {
    let prefix = format!("{alias}::");
    library.symbols.retain(|key, _| !(key.starts_with(&prefix) && home.owns(key)));
    for (name, key) in exports {
        let new_key = home.key(&format!("{prefix}{name}"));
        match library.symbols.get(key).cloned() {
            Some(Symbol::Functions(functions)) => {
                let public = functions.iter().filter(|it| it.definition.access.is_public());
                public.for_each(|function| library.add_function(function.under_key(&new_key)));
            }
            Some(Symbol::Constant { value, .. }) => {
                library.add_constant(&new_key, Arc::unwrap_or_clone(value))
            }
            None => {}
        }
    }
}

fn import(global: &mut GlobalRuntimeState, address: &str) -> Fallible<()> {
    let library = Library::of(global);
    let parse = || {
        let (id, rest) = address.split_once(' ')?;
        Some((library.importers.get(&id.parse().ok()?)?, rest.split_once(' ')?))
    };
    let ((importer, home), (alias, path)) = parse().ok_or("a stored function cannot import")?;
    let exports = load(global, find(path, importer)?)?;
    // With no alias, a module goes by its own name.
    let stem = Path::new(path).file_stem().unwrap_or_default().to_string_lossy();
    Library::change(global, |library| {
        expose(library, home, if alias.is_empty() { &stem } else { alias }, &exports)
    });
    Ok(())
}

pub(super) struct Importer;

impl ModuleResolver for Importer {
    fn resolve(&self, _: &Engine, _: Option<&str>, path: &str, position: Position) -> Fallible<Arc<Module>> {
        Err(EvalAltResult::ErrorModuleNotFound(path.into(), position).into())
    }

    fn resolve_raw(
        &self,
        _: &Engine,
        global: &mut GlobalRuntimeState,
        _: &mut Scope,
        address: &str,
        position: Position,
    ) -> Fallible<Arc<Module>> {
        import(global, address).map_err(|mut error| {
            error.set_position(position);
            error
        })?;
        // Rhai forgets the lookups that it has cached only when a module with a global function arrives.
        let mut marker = Module::new();
        FuncRegistration::new("an import").in_global_namespace().set_into_module(&mut marker, || ());
        marker.build_index();
        Ok(marker.into())
    }
}
