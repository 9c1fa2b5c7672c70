//! Orders things that refer to each other, without recursion: a chain may be as long as the application.

use std::collections::{BTreeMap, HashMap};

use crate::syntax::Word;

/// What each name refers to, and where.
pub type Edges = BTreeMap<String, Vec<Word>>;

#[derive(Default)]
pub struct Order<'a> {
    /// Each name after all that it refers to, as far as cycles allow.
    pub names: Vec<&'a str>,
    /// The references that close a cycle, each with the name that makes it.
    pub cycles: Vec<(&'a str, &'a Word)>,
}

pub fn order(edges: &Edges) -> Order<'_> {
    let mut order = Order::default();
    let mut finished: HashMap<&str, bool> = HashMap::new();
    for (root, targets) in edges {
        if finished.contains_key(root.as_str()) {
            continue;
        }
        finished.insert(root, false);
        let mut path = vec![(root.as_str(), targets.iter())];
        while let Some((name, targets)) = path.last_mut() {
            let name = *name;
            let Some(target) = targets.next() else {
                finished.insert(name, true);
                order.names.push(name);
                path.pop();
                continue;
            };
            match (finished.get(target.text.as_str()), edges.get(&target.text)) {
                (Some(false), _) => order.cycles.push((name, target)),
                (None, Some(next)) => {
                    finished.insert(&target.text, false);
                    path.push((&target.text, next.iter()));
                }
                _ => {}
            }
        }
    }
    order
}
