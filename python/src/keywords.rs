//! Reads a call's arguments, and names the one that is wrong.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use kmerlite::{Choice, Fraction, Quota};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyDict, PyString};

use crate::errors::Failure;

/// Every argument of a Python function, by name.
pub(crate) struct Keywords<'py>(pub(crate) Bound<'py, PyDict>);

/// One argument, or one item of a list.
pub(crate) struct Argument<'py> {
    name: &'static str,
    pub(crate) value: Bound<'py, PyAny>,
}

impl<'py> Keywords<'py> {
    pub(crate) fn get(&self, name: &'static str) -> PyResult<Argument<'py>> {
        let value = self.0.get_item(name)?;
        let value = value.ok_or_else(|| PyKeyError::new_err(name))?;
        Ok(Argument { name, value })
    }

    /// The argument as `read` takes it, unless it is `None`.
    pub(crate) fn optional<T>(
        &self,
        name: &'static str,
        read: impl FnOnce(&Argument<'py>) -> PyResult<T>,
    ) -> PyResult<Option<T>> {
        let argument = self.get(name)?;
        (!argument.value.is_none())
            .then(|| read(&argument))
            .transpose()
    }

    pub(crate) fn flag(&self, name: &'static str) -> PyResult<bool> {
        let argument = self.get(name)?;
        let flag = argument.value.extract();
        flag.map_err(|_| argument.is_not("True or False"))
    }

    /// One string or several; none for `None`.
    pub(crate) fn texts(&self, name: &'static str) -> PyResult<Vec<String>> {
        let texts = self.optional(name, |argument| argument.each(Argument::text))?;
        Ok(texts.unwrap_or_default())
    }

    /// A list of names, or one string of them with commas between, as the command takes it.
    pub(crate) fn comma_separated(&self, name: &'static str) -> PyResult<Vec<String>> {
        let argument = self.get(name)?;
        if !argument.is_text() {
            return self.texts(name);
        }
        Ok(argument.text()?.split(',').map(String::from).collect())
    }

    /// Names of samples. The library takes none for all, which an empty list cannot have meant.
    pub(crate) fn samples(&self, name: &'static str) -> PyResult<Vec<String>> {
        match self.optional(name, |argument| argument.each(Argument::text))? {
            Some(names) if names.is_empty() => Err(self.get(name)?.is_bad("no sample is chosen")),
            names => Ok(names.unwrap_or_default()),
        }
    }

    /// Refuses the first of `others` that is neither `None` nor `False`, because of `name`.
    pub(crate) fn refuse_beside(&self, name: &str, others: &[&'static str]) -> PyResult<()> {
        for &other in others {
            let value = self.get(other)?.value;
            if !value.is_none() && value.extract().unwrap_or(true) {
                return Err(Failure::usage(format_args!("{other} cannot go with {name}")).into());
            }
        }
        Ok(())
    }

    /// Refuses two of these paths that are one.
    pub(crate) fn refuse_one_file(&self, names: &[&'static str]) -> PyResult<()> {
        let mut taken = HashMap::new();
        for &name in names {
            if let Some(path) = self.optional(name, Argument::lasting_path)?
                && let Some(earlier) = taken.insert(path, name)
            {
                let cause = format!("it is the same file as {earlier}");
                return Err(self.get(name)?.is_bad(cause));
            }
        }
        Ok(())
    }

    pub(crate) fn choice(&self) -> PyResult<Choice> {
        let mut choice = Choice::all().samples(self.samples("samples")?);
        for expression in self.texts("where")? {
            choice = choice.matching(expression);
        }
        for set in self.texts("set")? {
            choice = choice.in_set(set);
        }
        if let Some(quota) = self.optional("min_present", Argument::quota)? {
            choice = choice.min_present(quota);
        }
        if let Some(quota) = self.optional("min_absent", Argument::quota)? {
            choice = choice.min_absent(quota);
        }
        Ok(choice)
    }
}

impl<'py> Argument<'py> {
    /// The error for a value of the wrong type.
    pub(crate) fn is_not(&self, expected: &str) -> PyErr {
        let found = self.value.get_type().name();
        let found = found.map_or_else(|_| "that".into(), |name| name.to_string());
        let name = self.name;
        Failure::wrong_type(format_args!("{name}: expected {expected}, not {found}")).into()
    }

    /// The error for a wrong value of the right type.
    pub(crate) fn is_bad(&self, cause: impl Display) -> PyErr {
        Failure::usage(format_args!("{}: {cause}", self.name)).into()
    }

    /// A part of it, such as an item, which goes by the same name.
    pub(crate) fn part(&self, value: Bound<'py, PyAny>) -> Self {
        Self { value, ..*self }
    }

    pub(crate) fn is_text(&self) -> bool {
        self.value.is_instance_of::<PyString>()
            || self.value.is_instance_of::<PyBytes>()
            || self.value.is_instance_of::<PyByteArray>()
    }

    /// Reads each of its items, or itself if it is text or no collection.
    pub(crate) fn each<T>(&self, read: impl Fn(&Self) -> PyResult<T>) -> PyResult<Vec<T>> {
        match self.value.try_iter() {
            Ok(items) if !self.is_text() => items.map(|item| read(&self.part(item?))).collect(),
            _ => Ok(vec![read(self)?]),
        }
    }

    pub(crate) fn text(&self) -> PyResult<String> {
        let text = self.value.cast::<PyString>();
        let text = text.map_err(|_| self.is_not("a str"))?.to_str();
        Ok(text.map_err(|error| self.is_bad(error))?.into())
    }

    pub(crate) fn path(&self) -> PyResult<PathBuf> {
        let path = self.value.extract::<PathBuf>();
        let path = path.map_err(|_| self.is_not("a str or an os.PathLike"))?;
        if path.as_os_str().is_empty() {
            return Err(self.is_bad("the path is empty"));
        }
        Ok(path)
    }

    /// A path that names the same file after `os.chdir`, for what is opened later.
    pub(crate) fn lasting_path(&self) -> PyResult<PathBuf> {
        let path = self.path()?;
        if path.as_os_str() == "-" {
            return Ok(path);
        }
        std::path::absolute(path).map_err(|error| self.is_bad(error))
    }

    pub(crate) fn svg_path(&self) -> PyResult<PathBuf> {
        let path = self.path()?;
        kmerlite::check_svg_path(&path).map_err(|error| self.is_bad(error))?;
        Ok(path)
    }

    pub(crate) fn parsed<T: FromStr<Err: Display>>(&self) -> PyResult<T> {
        self.text()?.parse().map_err(|error| self.is_bad(error))
    }

    fn number(&self, expected: &str) -> PyResult<f64> {
        match self.value.extract() {
            Ok(number) if !self.value.is_instance_of::<PyBool>() => Ok(number),
            _ => Err(self.is_not(expected)),
        }
    }

    /// A whole number, which may be written as `1e6`.
    pub(crate) fn count(&self) -> PyResult<u64> {
        let number = self.number("a whole number")?;
        match self.value.extract() {
            Ok(count) => Ok(count),
            Err(_) if number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&number) => {
                Ok(number as u64)
            }
            Err(_) => Err(self.is_bad(format_args!(
                "expected a whole number from 0 to 2**64 - 1, not {}",
                self.value
            ))),
        }
    }

    pub(crate) fn positive(&self) -> PyResult<u64> {
        match self.count()? {
            0 => Err(self.is_bad("it must be 1 or more")),
            count => Ok(count),
        }
    }

    pub(crate) fn fraction(&self) -> PyResult<Fraction> {
        let fraction = if self.is_text() {
            self.text()?.parse()
        } else {
            self.number("a fraction, such as 0.8 or '80%'")?.try_into()
        };
        fraction.map_err(|error| self.is_bad(error))
    }

    fn quota(&self) -> PyResult<Quota> {
        if self.is_text() {
            return self.parsed();
        }
        const EXPECTED: &str = "a whole number of samples, or a share such as '10%'";
        self.number(EXPECTED)?;
        let count = self.count().map(Quota::from);
        count.map_err(|_| self.is_bad(format_args!("expected {EXPECTED}")))
    }

    /// The meaning of one of some words, in any case.
    pub(crate) fn one_of<T: Copy>(&self, meanings: &[(&str, T)]) -> PyResult<T> {
        let typed = self.text()?;
        let found = meanings
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(&typed));
        found.map(|&(_, meaning)| meaning).ok_or_else(|| {
            let words: Vec<&str> = meanings.iter().map(|&(word, _)| word).collect();
            let words = words.join("', '");
            self.is_bad(format_args!("expected one of '{words}', not '{typed}'"))
        })
    }
}
