//! The limit that `ulimit -d` or `-v` has put on this process's memory, as some schedulers do.

const NAMES: [&str; 2] = ["Max data size", "Max address space"];

/// The room that it leaves for work. These limits count what is only reserved, such as the
/// threads' stacks, so that is about two thirds.
pub(super) fn memory_limit() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    lowest_in(&limits).map(|bytes| bytes / 3 * 2)
}

/// Reads lines of a name, the limit in force or `unlimited`, and more.
fn lowest_in(limits: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let numbers = NAMES.iter().find_map(|name| line.strip_prefix(name))?;
        numbers.split_whitespace().next()?.parse().ok()
    };
    limits.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_the_two_limits_in_force_holds() {
        let limits = |data: &str, space: &str| {
            lowest_in(&format!(
                "Max data size {data} unlimited bytes\nMax stack size 8 9 bytes\nMax address space {space} 900 bytes"
            ))
        };
        assert_eq!(limits("unlimited", "unlimited"), None);
        assert_eq!(limits("unlimited", "700"), Some(700));
        assert_eq!(limits("500", "700"), Some(500));
    }
}
