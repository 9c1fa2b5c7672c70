//! Replaces what does not depend on the row with its value, so that the planner sees `Owner == <this id>`.

use portico_model::Expr;

use super::{Scope, Step};

impl Scope<'_> {
    pub fn bind(&mut self, expr: &Expr) -> Step<Expr> {
        let mut bound = expr.clone();
        self.bind_in_place(&mut bound)?;
        Ok(bound)
    }

    fn bind_in_place(&mut self, expr: &mut Expr) -> Step<()> {
        if self.is_closed(expr, &mut Vec::new()) {
            *expr = Expr::Literal(self.eval(expr)?);
            return Ok(());
        }
        expr.children_mut().into_iter().try_for_each(|child| self.bind_in_place(child))
    }

    /// Whether `expr` uses neither the row nor the variable of an aggregate around it.
    fn is_closed<'e>(&self, expr: &'e Expr, inner: &mut Vec<&'e str>) -> bool {
        match expr {
            Expr::Row => return false,
            Expr::Variable(name) => {
                return inner.contains(&name.as_str()) || self.variables.iter().any(|(outer, _)| outer == name);
            }
            Expr::Aggregate(aggregate) => inner.push(&aggregate.variable),
            _ => {}
        }
        expr.children().into_iter().all(|child| self.is_closed(child, inner))
    }
}
