//! Clusters samples by average linkage (UPGMA).

use std::fmt::Write;

use super::minimum_sums::triangle;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::tabular::without_controls;

/// A tree of samples, made by joining the two nearest clusters until one is left (UPGMA).
///
/// Nodes are numbered: first the samples, then the joins, each after its children.
#[derive(Debug, Clone, PartialEq)]
pub struct Tree {
    names: Vec<String>,
    joins: Vec<([usize; 2], f64)>,
}

/// The mean distances between clusters, each of which has the place of its first sample.
struct Distances(Vec<f64>);

impl Distances {
    fn between(&mut self, a: usize, b: usize) -> &mut f64 {
        &mut self.0[triangle(a.max(b)) + a.min(b)]
    }
}

impl Tree {
    /// Follows nearest neighbours until two clusters are each other's nearest. Those can be joined
    /// at once, and the rest of the chain stays true, so it takes time n² and not n³.
    pub(super) fn cluster(
        names: &[String],
        distance: &dyn Fn(usize, usize) -> f64,
        runtime: &Runtime,
    ) -> Result<Self> {
        let samples = names.len();
        let mut distances = Distances(Vec::with_capacity(triangle(samples)));
        for a in 0..samples {
            runtime.checkpoint()?;
            distances.0.extend((0..=a).map(|b| distance(a, b)));
        }
        let mut tree = Self {
            names: names.to_vec(),
            joins: Vec::new(),
        };
        let mut clusters: Vec<usize> = (0..samples).collect();
        let mut nodes = clusters.clone();
        let mut sizes = vec![1.0; samples];
        let mut chain = Vec::new();
        while clusters.len() > 1 {
            runtime.checkpoint()?;
            let tip = chain.pop().unwrap_or(clusters[0]);
            let previous = chain.last().copied();
            // In a tie the previous cluster wins, or the chain could run in a circle.
            let mut nearest = previous.unwrap_or(clusters[usize::from(clusters[0] == tip)]);
            for &other in clusters.iter().filter(|&&other| other != tip) {
                if *distances.between(tip, other) < *distances.between(tip, nearest) {
                    nearest = other;
                }
            }
            if previous != Some(nearest) {
                chain.extend([tip, nearest]);
                continue;
            }
            chain.pop();
            let kept = tip.min(nearest);
            let gone = tip.max(nearest);
            tree.joins
                .push(([nodes[kept], nodes[gone]], *distances.between(kept, gone)));
            nodes[kept] = samples + tree.joins.len() - 1;
            clusters.retain(|&cluster| cluster != gone);
            let weight = sizes[gone] / (sizes[kept] + sizes[gone]);
            for &other in clusters.iter().filter(|&&other| other != kept) {
                let from_gone = *distances.between(gone, other);
                let mean = distances.between(kept, other);
                *mean += weight * (from_gone - *mean);
            }
            sizes[kept] += sizes[gone];
        }
        Ok(tree)
    }

    /// The two nodes of each join, and the mean distance between their samples. The last is the root.
    pub fn joins(&self) -> impl ExactSizeIterator<Item = ([usize; 2], f64)> {
        self.joins.iter().copied()
    }

    /// The samples, as the leaves lie from top to bottom.
    pub fn order(&self) -> Vec<usize> {
        let mut order = Vec::new();
        let mut waiting = Vec::from_iter(self.root());
        while let Some(node) = waiting.pop() {
            match self.join(node) {
                Some(([first, second], _)) => waiting.extend([second, first]),
                None => order.push(node),
            }
        }
        order
    }

    /// The tree in Newick's format. The path between two leaves is as long as their join's distance.
    pub fn newick(&self) -> String {
        enum Step {
            Node(usize),
            Text(char),
            Branch(f64),
        }
        let height = |node| self.join(node).map_or(0.0, |(_, distance)| distance / 2.0);
        let mut text = String::new();
        // A stack of our own, since a tree may be as deep as it has samples.
        let mut steps = Vec::from_iter(self.root().map(Step::Node));
        while let Some(step) = steps.pop() {
            match step {
                Step::Text(mark) => text.push(mark),
                Step::Branch(length) => _ = write!(text, ":{length:.8}"),
                Step::Node(node) => {
                    let Some(([first, second], _)) = self.join(node) else {
                        text += &newick_name(&self.names[node]);
                        continue;
                    };
                    let branch = |child| Step::Branch((height(node) - height(child)).max(0.0));
                    text.push('(');
                    steps.extend([Step::Text(')'), branch(second), Step::Node(second)]);
                    steps.extend([Step::Text(','), branch(first), Step::Node(first)]);
                }
            }
        }
        text + ";\n"
    }

    fn root(&self) -> Option<usize> {
        (self.names.len() + self.joins.len()).checked_sub(1)
    }

    fn join(&self, node: usize) -> Option<([usize; 2], f64)> {
        Some(self.joins[node.checked_sub(self.names.len())?])
    }
}

/// Newick gives meaning to most punctuation, and reads a bare `_` as a space.
fn newick_name(name: &str) -> String {
    if name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '.' || c == '-')
    {
        return name.into();
    }
    format!("'{}'", without_controls(name).replace('\'', "''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree(names: &[&str], distance: &dyn Fn(usize, usize) -> f64) -> Tree {
        let names: Vec<String> = names.iter().map(|name| name.to_string()).collect();
        Tree::cluster(&names, distance, &Runtime::new()).unwrap()
    }

    #[test]
    fn the_joins_are_those_of_always_taking_the_nearest_two() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for samples in 1..25 {
            let cells: Vec<f64> = (0..samples * samples).map(|_| rng.f64()).collect();
            let distance = |a: usize, b: usize| cells[a.max(b) * samples + a.min(b)];
            let mean = |a: &[usize], b: &[usize]| {
                let all = a
                    .iter()
                    .flat_map(|&a| b.iter().map(move |&b| distance(a, b)));
                all.sum::<f64>() / (a.len() * b.len()) as f64
            };
            let mut clusters: Vec<Vec<usize>> = (0..samples).map(|sample| vec![sample]).collect();
            let mut expected = Vec::new();
            while clusters.len() > 1 {
                let pairs = (0..clusters.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
                let scored = pairs.map(|(a, b)| (mean(&clusters[a], &clusters[b]), a, b));
                let (least, a, b) = scored.min_by(|x, y| x.0.total_cmp(&y.0)).unwrap();
                let gone = clusters.remove(b);
                clusters[a].extend(gone);
                expected.push(least);
            }
            let tree = tree(&vec!["s"; samples], &distance);
            assert_eq!(tree.order(), clusters[0]);
            let mut heights: Vec<f64> = tree.joins().map(|(_, distance)| distance).collect();
            heights.sort_by(f64::total_cmp);
            assert_eq!(heights.len(), expected.len());
            assert!(
                heights
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-12)
            );
        }
    }

    #[test]
    fn ties_end_and_names_stay_text() {
        assert_eq!(tree(&["s"; 40], &|_, _| 1.0).order(), Vec::from_iter(0..40));
        assert_eq!(tree(&[], &|_, _| 0.0).newick(), ";\n");
        let distance = |a: usize, b: usize| if a + b == 2 { 0.2 } else { 1.0 };
        assert_eq!(
            tree(&["A-1", "it's (b)", "c_d"], &distance).newick(),
            "((A-1:0.10000000,'c_d':0.10000000):0.40000000,'it''s (b)':0.50000000);\n"
        );
    }
}
