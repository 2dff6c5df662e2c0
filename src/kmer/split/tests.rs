//! The splitter must agree with finding each k-mer's minimizer by itself.

use super::*;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Roller, with_word};

fn awkward_text(rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < 5000 {
        let unit: Vec<u8> = (0..rng.usize(1..90))
            .map(|_| b"ACGTacgu"[rng.usize(..8)])
            .collect();
        match rng.u8(..8) {
            0 => text.push(rng.u8(..)),
            1 => text.extend(unit[..unit.len().min(rng.usize(1..9))].repeat(30)),
            2 => text.extend(
                unit.iter()
                    .copied()
                    .chain(alphabet::reverse_complement(&unit)),
            ),
            _ => text.extend(unit),
        }
    }
    text
}

fn check<W: Word>(level: Level, scheme: Scheme, text: &[u8]) {
    let mut found = vec![None; text.len() + 1 - scheme.k() as usize];
    let mut minimizer_before = None;
    Splitter::new(level)
        .split::<W>(text, scheme, |block| {
            for placed in block {
                let whole = placed.superkmer;
                let end = placed.start + whole.len() as usize;
                let leading = if placed.flipped {
                    whole.last
                } else {
                    scheme.flank() - whole.first
                };
                let minimizer = placed.start + leading as usize;
                let before = minimizer_before.replace((minimizer, end));
                assert_ne!(before, Some((minimizer, placed.start)), "it was cut in two");
                assert_eq!(whole, whole.slice(whole.first, whole.last, scheme));
                for offset in each_bit(whole.offsets()) {
                    found[placed.position(offset)] =
                        Some((whole.slice(offset, offset, scheme), placed.flipped));
                }
            }
            Ok(())
        })
        .unwrap();
    for (found, window) in found.into_iter().zip(Roller::<W>::new(text, scheme.k())) {
        assert_eq!(
            found,
            window.map(|(forward, _)| scheme.superkmer(forward)),
            "{level:?} {scheme:?}"
        );
        if let (Some((single, flipped)), Some((forward, reverse))) = (found, window) {
            assert_eq!(single, scheme.superkmer(reverse).0);
            assert_eq!(
                single.kmer(single.first, scheme),
                if flipped { reverse } else { forward }
            );
        }
    }
}

#[test]
fn vector_code_agrees_with_the_scalar_definition_on_both_strands() {
    for k in 1..=63 {
        let text = awkward_text(&mut fastrand::Rng::with_seed(k.into()));
        for level in Level::available() {
            with_word!(k, W => check::<W>(level, Scheme::new(k), &text));
        }
    }
}
