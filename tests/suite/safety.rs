//! No change is lost, no output misleads, and Ctrl-C reaches the caller.
