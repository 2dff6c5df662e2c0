//! Parses an expression, resolving its names against a database.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::condition::{Aggregate, Compiler, Condition, Operator, Relation, Test, Value};
use super::doubts::{Side, doubt};
use super::lexer::{Kind, Token, fault, tokens};
use crate::database::{Columns, Names};
use crate::error::{Error, Result};
use crate::format::{Contents, LONGEST_NAME};
use crate::number::Number;

/// Parsing and evaluation recurse, and this keeps them far from the end of the stack.
const DEEPEST: usize = 100;
const LONGEST: usize = 1 << 20;

const AGGREGATES: [(&str, Aggregate); 6] = [
    ("present", Aggregate::Present),
    ("absent", Aggregate::Absent),
    ("total", Aggregate::Total),
    ("min", Aggregate::Min),
    ("max", Aggregate::Max),
    ("mean", Aggregate::Mean),
];

pub(super) fn parse(text: &str, contents: &Contents, compiler: &mut Compiler) -> Result<Condition> {
    if text.len() > LONGEST {
        return Err(Error::usage(
            "the expression is longer than the limit of 1 MiB; put samples in groups",
        ));
    }
    let mut parser = Parser {
        text,
        tokens: tokens(text)?,
        next: 0,
        depth: 0,
        contents,
        names: Names::new(contents),
        lists: HashMap::default(),
        compiler,
    };
    let whole = parser.disjunction()?;
    match parser.peek().kind {
        Kind::End => parser.condition(whole),
        Kind::Symbol(")") => Err(parser.fault_here("this ')' closes nothing")),
        _ => {
            Err(parser
                .fault_here("expected an operator, 'and' or 'or'; quote a name that has spaces"))
        }
    }
}

/// What a part of the expression is; only its use tells what it should be.
enum Meaning {
    Value(Value),
    /// A share, as a fraction of 1.
    Percentage(Number),
    Condition(Condition),
}

struct Part {
    meaning: Meaning,
    span: Range<usize>,
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
    contents: &'a Contents,
    names: Names<'a>,
    /// Each list of samples is kept once, however often it is written.
    lists: HashMap<&'a str, Arc<Columns>>,
    compiler: &'a mut Compiler,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next]
    }

    fn take(&mut self) -> Token {
        let token = self.peek().clone();
        self.next += usize::from(!matches!(token.kind, Kind::End));
        token
    }

    fn symbol(&self) -> &'static str {
        if let Kind::Symbol(symbol) = self.peek().kind {
            symbol
        } else {
            ""
        }
    }

    fn takes(&mut self, symbol: &str) -> bool {
        let is_next = self.symbol() == symbol;
        self.next += usize::from(is_next);
        is_next
    }

    fn fault_here(&self, cause: impl Display) -> Error {
        fault(self.text, self.peek().span.clone(), cause)
    }

    fn close(&mut self) -> Result<()> {
        if self.takes(")") {
            Ok(())
        } else {
            Err(self.fault_here("expected ')'"))
        }
    }

    /// A part from `start` to the last token taken.
    fn part(&self, start: usize, meaning: Meaning) -> Part {
        Part {
            meaning,
            span: start..self.tokens[self.next - 1].span.end,
        }
    }

    fn test(&mut self, start: usize, test: Test) -> Part {
        let condition = self.compiler.condition(test);
        self.part(start, Meaning::Condition(condition))
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Result<Part>) -> Result<Part> {
        if self.depth == DEEPEST {
            return Err(self.fault_here(format_args!(
                "the expression nests deeper than the limit of {DEEPEST}"
            )));
        }
        self.depth += 1;
        let part = parse(self);
        self.depth -= 1;
        part
    }

    fn condition(&self, part: Part) -> Result<Condition> {
        match part.meaning {
            Meaning::Condition(condition) => Ok(condition),
            _ => Err(fault(
                self.text,
                part.span,
                "this is a number; compare it with something, such as '> 0'",
            )),
        }
    }

    fn value(&self, part: Part) -> Result<Value> {
        let cause = match part.meaning {
            Meaning::Value(value) => return Ok(value),
            Meaning::Percentage(_) => {
                "a percentage can only be compared with present(), absent() or gc()"
            }
            Meaning::Condition(_) => "this is true or false, but a number is needed",
        };
        Err(fault(self.text, part.span, cause))
    }

    fn disjunction(&mut self) -> Result<Part> {
        self.joined("or", Test::Any, |parser| {
            parser.joined("and", Test::All, Self::negation)
        })
    }

    fn joined(
        &mut self,
        keyword: &str,
        join: fn(Vec<Condition>) -> Test,
        operand: fn(&mut Self) -> Result<Part>,
    ) -> Result<Part> {
        let first = operand(self)?;
        if self.symbol() != keyword {
            return Ok(first);
        }
        let start = first.span.start;
        let mut parts = vec![self.condition(first)?];
        while self.takes(keyword) {
            let next = operand(self)?;
            parts.push(self.condition(next)?);
        }
        let joined = self.compiler.joined(parts, join);
        Ok(self.part(start, Meaning::Condition(joined)))
    }

    fn negation(&mut self) -> Result<Part> {
        let start = self.peek().span.start;
        if !self.takes("not") {
            return self.comparison();
        }
        let inner = self.nested(Self::negation)?;
        Ok(self.test(start, Test::Not(Box::new(self.condition(inner)?))))
    }

    fn comparison(&mut self) -> Result<Part> {
        let mut left = self.sum()?;
        let Some(relation) = Relation::of(self.symbol()) else {
            return Ok(left);
        };
        self.take();
        let mut right = self.sum()?;
        if Relation::of(self.symbol()).is_some() {
            return Err(self.fault_here("comparisons do not chain; join them with 'and'"));
        }
        if let (Meaning::Value(Value::Constant(_)), Meaning::Value(Value::Constant(_))) =
            (&left.meaning, &right.meaning)
            && let Some(side) = [&left, &right]
                .iter()
                .find(|side| self.names.has_sample(&self.text[side.span.clone()]))
        {
            return Err(self.unquoted(side.span.clone()));
        }
        resolve_percentage(&mut left.meaning, &right.meaning);
        resolve_percentage(&mut right.meaning, &left.meaning);
        let start = left.span.start;
        let whole_text = &self.text[start..right.span.end];
        let left_text = &self.text[left.span.clone()];
        let right_text = &self.text[right.span.clone()];
        let left = self.value(left)?;
        let right = self.value(right)?;
        self.compiler.doubts.extend(doubt(
            whole_text,
            Side {
                value: &left,
                text: left_text,
            },
            relation,
            Side {
                value: &right,
                text: right_text,
            },
            self.contents.model.k(),
        ));
        Ok(self.test(start, Test::Compare(left, relation, right)))
    }

    fn sum(&mut self) -> Result<Part> {
        self.chain([("+", Operator::Plus), ("-", Operator::Minus)], |parser| {
            parser.chain([("*", Operator::Times), ("/", Operator::Over)], Self::atom)
        })
    }

    fn chain(
        &mut self,
        operators: [(&str, Operator); 2],
        operand: fn(&mut Self) -> Result<Part>,
    ) -> Result<Part> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some((_, operator)) = operators.into_iter().find(|(symbol, _)| self.takes(symbol))
        {
            let next = operand(self)?;
            rest.push((operator, self.value(next)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(self.part(
            first.span.start,
            Meaning::Value(Value::Chain(Box::new(self.value(first)?), rest)),
        ))
    }

    fn atom(&mut self) -> Result<Part> {
        self.refuse_unquoted_name()?;
        let Token { kind, span } = self.take();
        let meaning = match kind {
            Kind::Number(number) if self.takes("%") => Meaning::Percentage(number.over(100.into())),
            Kind::Number(number) => Meaning::Value(Value::Constant(number)),
            Kind::Word if self.takes("(") => return self.call(span),
            Kind::Word => self.count(&self.text[span.clone()], &span)?,
            Kind::Quoted(name) => self.count(&name, &span)?,
            Kind::Symbol("(") => {
                let inner = self.nested(Self::disjunction)?;
                self.close()?;
                inner.meaning
            }
            Kind::Symbol("-") => {
                let inner = self.nested(Self::atom)?;
                Meaning::Value(Value::Chain(
                    Box::new(Value::Constant(0.into())),
                    vec![(Operator::Minus, self.value(inner)?)],
                ))
            }
            Kind::Symbol(_) | Kind::End => {
                return Err(fault(
                    self.text,
                    span,
                    "expected a number, a sample or a function",
                ));
            }
        };
        Ok(self.part(span.start, meaning))
    }

    /// `2T` and `S1-2` read as a number and a difference. Where a sample is called so, that would
    /// silently answer another question.
    fn refuse_unquoted_name(&self) -> Result<()> {
        let first = self.peek();
        if !matches!(first.kind, Kind::Word | Kind::Number(_)) {
            return Ok(());
        }
        let spans = self.tokens[self.next..]
            .iter()
            .map(|token| first.span.start..token.span.end);
        for span in spans.take_while(|span| span.len() <= LONGEST_NAME) {
            let name = &self.text[span.clone()];
            let is_plain = span == first.span
                && (matches!(first.kind, Kind::Word)
                    || name
                        .bytes()
                        .all(|byte| byte.is_ascii_digit() || byte == b'.'));
            if !is_plain && self.names.has_sample(name) {
                return Err(self.unquoted(span));
            }
        }
        Ok(())
    }

    fn unquoted(&self, span: Range<usize>) -> Error {
        let name = &self.text[span.clone()];
        fault(
            self.text,
            span,
            format_args!(
                "if this is the sample, put the name in quotes: \"{name}\"; if not, space or spell it otherwise"
            ),
        )
    }

    fn count(&self, name: &str, span: &Range<usize>) -> Result<Meaning> {
        let unknown = match self.names.sample(name) {
            Ok(sample) => return Ok(Meaning::Value(Value::Count(sample))),
            Err(unknown) => unknown,
        };
        let rest = &self.text[span.start..];
        let goes_on = |other: &&String| other.len() > name.len() && rest.starts_with(*other);
        let cause = match self.contents.names().iter().find(goes_on) {
            Some(whole) => format!("put the name in quotes: \"{whole}\""),
            None if self.names.resolve(name).is_ok() => format!(
                "'{name}' is not one sample; use it in present(), total(), min(), max() or mean()"
            ),
            None => unknown.to_string(),
        };
        Err(fault(self.text, span.clone(), cause))
    }

    /// The rest of a call, after its opening parenthesis.
    fn call(&mut self, span: Range<usize>) -> Result<Part> {
        let function = self.text[span.clone()].to_lowercase();
        let value = if function == "in" {
            let (name, at) = self.name("set")?;
            let set = self
                .contents
                .set(&name)
                .map_err(|unknown| fault(self.text, at, unknown))?;
            self.close()?;
            return Ok(self.test(span.start, Test::In(Arc::clone(set))));
        } else if function == "gc" {
            Value::Gc
        } else if let Some(&(_, aggregate)) = AGGREGATES.iter().find(|(name, _)| *name == function)
        {
            Value::Aggregate(aggregate, self.samples()?)
        } else {
            let known = AGGREGATES.iter().map(|&(name, _)| name).chain(["gc", "in"]);
            return Err(fault(
                self.text,
                span,
                Error::unknown("function", &function, known),
            ));
        };
        self.close()?;
        Ok(self.part(span.start, Meaning::Value(value)))
    }

    fn name(&mut self, noun: &str) -> Result<(String, Range<usize>)> {
        match self.take() {
            Token {
                kind: Kind::Quoted(name),
                span,
            } => Ok((name, span)),
            Token {
                kind: Kind::Word | Kind::Number(_),
                span,
            } if matches!(self.symbol(), "*" | "-") => Err(fault(
                self.text,
                span,
                "put a glob, or a name with punctuation, in quotes",
            )),
            Token {
                kind: Kind::Word | Kind::Number(_),
                span,
            } => Ok((self.text[span.clone()].into(), span)),
            Token { span, .. } => Err(fault(
                self.text,
                span,
                format_args!("expected the name of a {noun}"),
            )),
        }
    }

    /// A list of samples, groups and globs; all samples if it is empty.
    fn samples(&mut self) -> Result<Arc<Columns>> {
        let start = self.peek().span.start;
        let all = self.contents.names().len();
        let mut samples = Vec::new();
        let is_empty = self.symbol() == ")";
        let mut has_more = !is_empty;
        while has_more {
            let (name, span) = self.name("sample or group")?;
            samples.extend(
                self.names
                    .resolve(&name)
                    .map_err(|unknown| fault(self.text, span, unknown))?,
            );
            has_more = self.takes(",");
        }
        let list = self
            .lists
            .entry(&self.text[start..self.tokens[self.next].span.start]);
        Ok(Arc::clone(list.or_insert_with(|| {
            Arc::new(if is_empty {
                Columns::all(all)
            } else {
                Columns::of(samples, all)
            })
        })))
    }
}

/// Turns a percentage into a number, if it is compared with something that has a whole.
fn resolve_percentage(side: &mut Meaning, other: &Meaning) {
    let whole = match other {
        Meaning::Value(Value::Aggregate(Aggregate::Present | Aggregate::Absent, samples)) => {
            samples.len() as u64
        }
        Meaning::Value(Value::Gc) => 1,
        _ => return,
    };
    if let Meaning::Percentage(share) = side {
        *side = Meaning::Value(Value::Constant(share.times(whole.into())));
    }
}
