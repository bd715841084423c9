//! One file's bindings: its functions, and the types that print and export.

use std::any::{Any, TypeId, type_name};
use std::fmt::Display;
use std::sync::Arc;

use rhai::{Dynamic, FuncRegistration, Module, NativeCallContext, RhaiFunc};
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

use super::ToScript;
use crate::script::{Fallible, bindings};

/// Scripts copy values freely, so put a large one in an `Arc`.
pub(in crate::script) trait Object:
    Clone + Display + Serialize + Send + Sync + 'static
{
}

impl<T: Clone + Display + Serialize + Send + Sync + 'static> Object for T {}

pub(in crate::script) trait View: Display + erased_serde::Serialize {}

impl<T: Object> View for T {}

impl Serialize for dyn View {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        erased_serde::serialize(self, serializer)
    }
}

type Table = Box<dyn Fn(&Dynamic) -> Fallible<String> + Send + Sync>;
type Getter = Box<dyn Fn(&Dynamic) -> Dynamic + Send + Sync>;
type Revive = fn(&str) -> Result<Dynamic, String>;

/// A type of object, as known at run time.
pub(in crate::script) struct Kind {
    id: TypeId,
    pub name: String,
    pub rust_name: &'static str,
    pub comments: Vec<String>,
    pub view: fn(&Dynamic) -> Box<dyn View>,
    pub table: Option<Table>,
    /// From RON.
    pub revive: Option<Revive>,
    pub is_portable: fn(&Dynamic) -> bool,
}

impl Kind {
    fn all() -> impl Iterator<Item = &'static Self> {
        bindings::subjects().iter().flat_map(|subject| &subject.kinds)
    }

    pub fn of(value: &Dynamic) -> Option<&'static Self> {
        if value.is_variant() { Self::with_id(Dynamic::type_id(value)) } else { None }
    }

    pub fn with_id(id: TypeId) -> Option<&'static Self> {
        Self::all().find(|kind| kind.id == id)
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|kind| kind.name == name)
    }
}

pub(in crate::script) struct Subject {
    pub title: &'static str,
    pub module: Module,
    pub kinds: Vec<Kind>,
}

impl Subject {
    /// The title heads a section of the reference. The module comes from `exported_module!`.
    pub fn new(title: &'static str, module: Module) -> Self {
        Self { title, module, kinds: Vec::new() }
    }

    /// Makes a type print and export. The module names and documents it with `pub type Name = T;`, and this
    /// is called as `.object::<api::Name>()`.
    pub fn object<T: Object>(mut self) -> Self {
        let declared =
            self.module.get_custom_type_raw::<T>().expect("the module has a `pub type` for each object");
        self.kinds.push(Kind {
            id: TypeId::of::<T>(),
            name: declared.display_name.to_string(),
            rust_name: type_name::<T>(),
            comments: declared.comments.iter().map(ToString::to_string).collect(),
            view: |value| Box::new(value.clone_cast::<T>()),
            table: None,
            revive: None,
            is_portable: |_| true,
        });
        for name in ["print", "debug", "to_string", "to_debug"] {
            FuncRegistration::new(name).set_into_module(&mut self.module, |object: T| object.to_string());
        }
        self
    }

    /// As `object`, for a type that a stored closure can also take with it.
    pub fn portable<T: Object + DeserializeOwned>(self) -> Self {
        let mut subject = self.object::<T>();
        subject.kind::<T>().revive =
            Some(|text| ron::from_str::<T>(text).map(Dynamic::from).map_err(|it| it.to_string()));
        subject
    }

    /// Adds a paragraph to a type's doc comment, for what is known only at run time.
    pub fn remark<T: Object>(mut self, text: &str) -> Self {
        self.kind::<T>().comments.extend(["///".into(), format!("/// {text}")]);
        self
    }

    /// For a portable type of which only some values can be revived.
    pub fn portable_if<T: Object>(mut self, is_portable: fn(&Dynamic) -> bool) -> Self {
        self.kind::<T>().is_portable = is_portable;
        self
    }

    /// An object's CSV, where that should be more than one row of its fields. See [`super::csv_of`].
    pub fn table<T: Object>(mut self, csv: impl Fn(&T) -> Fallible<String> + Send + Sync + 'static) -> Self {
        self.kind::<T>().table = Some(Box::new(move |value| csv(&value.clone_cast())));
        self
    }

    /// A property to read. The type's doc comment must mention it, in backticks.
    pub fn property<T: Object, V: ToScript>(
        mut self,
        name: &str,
        get: impl Fn(&T) -> V + Send + Sync + 'static,
    ) -> Self {
        let get = move |object: &Dynamic| {
            object.read_lock::<T>().map_or(Dynamic::UNIT, |own| get(&own).to_script())
        };
        self.add_getter(
            name,
            TypeId::of::<T>(),
            [type_name::<&mut T>(), type_name::<Dynamic>()],
            Box::new(get),
        );
        self
    }

    /// It is not generic, so Rhai's registration is compiled once and not for each of some two hundred properties.
    #[inline(never)]
    fn add_getter(&mut self, name: &str, owner: TypeId, signature: [&str; 2], get: Getter) {
        let func = Arc::new(move |_: Option<NativeCallContext>, arguments: &mut [&mut Dynamic]| {
            Ok(get(arguments[0]))
        });
        let function = RhaiFunc::Method { func, has_context: false, is_pure: true, is_volatile: false };
        FuncRegistration::new_getter(name).with_params_info(signature).set_into_module_raw(
            &mut self.module,
            [owner],
            function,
        );
    }

    /// Lets a property be assigned to.
    pub fn setter<T: Object>(
        mut self,
        name: &str,
        set: impl Fn(&mut T, Dynamic) -> Fallible<()> + Send + Sync + 'static,
    ) -> Self {
        FuncRegistration::new_setter(name)
            .set_into_module(&mut self.module, move |object: &mut T, value: Dynamic| set(object, value));
        self
    }

    fn kind<T: Any>(&mut self) -> &mut Kind {
        self.kinds
            .iter_mut()
            .find(|kind| kind.id == TypeId::of::<T>())
            .expect("the object is registered first")
    }
}
