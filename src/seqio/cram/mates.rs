//! Works out what CRAM leaves out when the records of a template lie in one slice.

use std::io;

use super::bytes::corrupt;
use super::record::Record;
use crate::seqio::alignment::{Head, flag};

/// Fills in the fields about mates, and links the last record of each template to the first.
pub(super) fn link(records: &mut [Record]) -> io::Result<()> {
    let mut is_linked = vec![false; records.len()];
    let mut template = Vec::new();
    for first in 0..records.len() {
        if is_linked[first] || records[first].mate.is_none() {
            continue;
        }
        template.clear();
        let mut next = Some(first);
        while let Some(index) = next {
            if is_linked.get(index) != Some(&false) {
                return Err(corrupt("a record's mate is not in its slice"));
            }
            is_linked[index] = true;
            template.push(index);
            next = records[index].mate;
        }
        set_template_lengths(records, &template);
        for (&index, &mate) in template.iter().zip(template.iter().cycle().skip(1)) {
            let mate_head = records[mate].head;
            records[index].mate = Some(mate);
            describe_mate(&mut records[index].head, &mate_head);
        }
    }
    Ok(())
}

/// The length is positive for the leftmost record; of several such, for the first mate.
fn set_template_lengths(records: &mut [Record], template: &[usize]) {
    let heads = || template.iter().map(|&index| &records[index].head);
    let reference = records[template[0]].head.reference;
    let is_on_one = reference >= 0 && heads().all(|head| head.reference == reference);
    let start = heads().map(|head| head.start).min().unwrap_or(0);
    let end = heads().map(Head::end).max().unwrap_or(0);
    let leftmost = heads().filter(|head| head.start == start).count();
    let length = if is_on_one { end - i64::from(start) } else { 0 };
    for &index in template {
        let head = &mut records[index].head;
        let leads = head.start == start && (leftmost == 1 || head.flags & flag::FIRST != 0);
        head.template_length = if leads { length } else { -length } as i32;
    }
}

fn describe_mate(head: &mut Head, mate: &Head) {
    head.mate_reference = mate.reference;
    head.mate_start = mate.start;
    head.flags |= flag::PAIRED;
    if mate.flags & flag::REVERSED != 0 {
        head.flags |= flag::MATE_REVERSED;
    }
    if mate.flags & flag::UNMAPPED != 0 {
        head.flags |= flag::MATE_UNMAPPED;
    }
    if (head.flags | mate.flags) & flag::UNMAPPED != 0 {
        head.template_length = 0;
    }
}
