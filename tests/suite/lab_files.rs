//! Files as labs have them: the clean file's answer, or a word about what was not used.
