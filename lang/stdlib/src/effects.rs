//! What the library's natives can do to the world.

use incan_check::{DefId, ModuleId};

const OS: ModuleId = ModuleId::constant("std._os");

const FILE_CHANGERS: [&str; 17] = [
    "OpenFile.write",
    "copy",
    "copy_metadata",
    "create_dir",
    "create_dir_all",
    "create_temp",
    "hard_link",
    "open",
    "remove_dir",
    "remove_dir_all",
    "remove_file",
    "rename",
    "run_process",
    "set_readonly",
    "symlink",
    "touch",
    "write",
];

/// Whether it is one of the natives through which every change to a file goes.
pub fn changes_files(def: DefId) -> bool {
    def.module == OS && FILE_CHANGERS.iter().any(|name| def == DefId::new(OS, name))
}

#[cfg(test)]
mod tests {
    use super::FILE_CHANGERS;

    #[test]
    fn every_native_function_of_the_system_is_known_to_change_files_or_not_to() {
        let harmless = "text components join parent file_name file_stem extension with_extension with_file_name read \
            read_text stat file_time read_dir read_link canonicalize disk_usage temp_dir current_dir set_current_dir \
            env_var env_vars set_env_var args process_id current_exe";
        let source = crate::source("std._os").unwrap();
        let natives = source
            .lines()
            .filter_map(|line| line.strip_prefix("@native pub def ")?.split('(').next());
        let mut others: Vec<_> = natives
            .filter(|name| !harmless.split(' ').any(|known| known == *name))
            .collect();
        others.sort_unstable();
        assert_eq!(others, FILE_CHANGERS[1..]);
    }
}
