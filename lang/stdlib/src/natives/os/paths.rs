//! Paths as text, with no look at the file system.

use incan_vm::{Natives, Value};

use super::{path, path_value};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std._os.text", |_, args| Ok(path_value(path(&args, 0)?)));
    natives.add("std._os.components", |_, args| {
        Ok(Value::list(path(&args, 0)?.components().map(path_value)))
    });
    natives.add("std._os.join", |_, args| {
        Ok(path_value(path(&args, 0)?.join(path(&args, 1)?)))
    });
    natives.add("std._os.parent", |_, args| {
        Ok(path(&args, 0)?.parent().map(path_value).into())
    });
    natives.add("std._os.file_name", |_, args| {
        Ok(path(&args, 0)?.file_name().map(path_value).into())
    });
    natives.add("std._os.file_stem", |_, args| {
        Ok(path(&args, 0)?.file_stem().map(path_value).into())
    });
    natives.add("std._os.extension", |_, args| {
        Ok(path(&args, 0)?.extension().map(path_value).into())
    });
    natives.add("std._os.with_extension", |_, args| {
        Ok(path_value(path(&args, 0)?.with_extension(path(&args, 1)?)))
    });
    natives.add("std._os.with_file_name", |_, args| {
        Ok(path_value(path(&args, 0)?.with_file_name(path(&args, 1)?)))
    });
}
