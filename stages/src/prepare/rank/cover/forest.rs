//! The sample: shortest-path trees, and how many of their paths each vertex lies on.

use hopdb_formats::Rank;

use super::search::Branch;

/// The trees are dealt into this many groups, each with its own counts.
const GROUPS: usize = 8;
const NONE: u32 = u32::MAX;

/// A vertex in one tree. Nodes are stored in preorder, so a subtree is a range.
#[derive(Clone, Copy, Default)]
struct Node {
    vertex: u16,
    parent: u32,
    /// Where the subtree ends.
    end: u32,
    /// The subtree's nodes that are not yet cut: the uncovered paths from the root through here.
    paths: u32,
    /// The same vertex in an earlier tree.
    earlier: u32,
    group: u8,
}

#[derive(Clone, Copy)]
struct Tally {
    paths: [u32; GROUPS],
    latest_node: u32,
}

const IN_NO_TREE: Tally = Tally { paths: [0; GROUPS], latest_node: NONE };

pub struct Forest {
    nodes: Vec<Node>,
    capacity: usize,
    live_nodes: usize,
    trees: usize,
    tallies: Vec<Tally>,
    /// For each branch of the tree being planted, its subtree's size and its place in `nodes`.
    layout: Vec<(u32, u32)>,
}

impl Forest {
    pub fn new(vertices: usize, capacity: usize) -> Self {
        Forest {
            nodes: Vec::with_capacity(capacity),
            capacity,
            live_nodes: 0,
            trees: 0,
            tallies: vec![IN_NO_TREE; vertices],
            layout: Vec::with_capacity(vertices),
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn live_nodes(&self) -> usize {
        self.live_nodes
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.tallies.fill(IN_NO_TREE);
        self.live_nodes = 0;
        self.trees = 0;
    }

    /// The paths through `vertex`, less those of its best group. A root and its neighbours lie on
    /// most paths of their own tree, which says nothing about the graph.
    pub fn score(&self, vertex: Rank) -> u32 {
        let paths = &self.tallies[vertex as usize].paths;
        paths.iter().sum::<u32>() - paths.iter().max().unwrap_or(&0)
    }

    /// Adds a tree, and tells whether there was room for it.
    pub fn plant(&mut self, tree: &[Branch]) -> bool {
        let start = self.nodes.len();
        if start + tree.len() > self.capacity {
            return false;
        }
        self.layout.clear();
        self.layout.resize(tree.len(), (1, NONE));
        for (child, branch) in tree.iter().enumerate().skip(1).rev() {
            self.layout[branch.parent as usize].0 += self.layout[child].0;
        }
        self.nodes.resize(start + tree.len(), Node::default());
        let group = self.trees % GROUPS;
        for (index, branch) in tree.iter().enumerate() {
            let paths = self.layout[index].0;
            let parent = self.layout[branch.parent as usize].1;
            let mut place = start as u32;
            if parent != NONE {
                // The parent's range grows child by child until it holds the whole subtree.
                place = self.nodes[parent as usize].end;
                self.nodes[parent as usize].end += paths;
            }
            self.layout[index].1 = place;
            let tally = &mut self.tallies[branch.vertex as usize];
            tally.paths[group] += paths;
            self.nodes[place as usize] = Node {
                vertex: branch.vertex as u16,
                parent,
                end: place + 1,
                paths,
                earlier: std::mem::replace(&mut tally.latest_node, place),
                group: group as u8,
            };
        }
        self.live_nodes += tree.len();
        self.trees += 1;
        true
    }

    /// Cuts out every path through `vertex`.
    pub fn cover(&mut self, vertex: Rank) {
        let mut place = self.tallies[vertex as usize].latest_node;
        while place != NONE {
            self.cut_subtree(place);
            place = self.nodes[place as usize].earlier;
        }
    }

    fn cut_subtree(&mut self, top: u32) {
        let Node { mut parent, end, paths, .. } = self.nodes[top as usize];
        self.live_nodes -= paths as usize;
        while paths > 0 && parent != NONE {
            self.discount(parent, paths);
            parent = self.nodes[parent as usize].parent;
        }
        let mut place = top;
        while place < end {
            let node = self.nodes[place as usize];
            self.discount(place, node.paths);
            place = if node.paths == 0 { node.end } else { place + 1 };
        }
    }

    fn discount(&mut self, place: u32, paths: u32) {
        let node = &mut self.nodes[place as usize];
        node.paths -= paths;
        self.tallies[node.vertex as usize].paths[usize::from(node.group)] -= paths;
    }
}
