//! Runs a `do:` body inside a unit of work, as its caller.

use futures::future::BoxFuture;
use portico_model::json::Assignments;
use portico_model::{Action, Body, Expr, Find, Function, SortKey, Statement, StatementKind, Value};

use super::{check_output, check_roles, prefetch, whole};
use crate::eval::{self, MAX_STEPS, Scope, Step};
use crate::query::{self, Query};
use crate::store::Table;
use crate::work::Work;
use crate::{Code, Error, Result};

pub struct Returned<'a> {
    /// Null for a function without output.
    pub output: Value,
    /// The first record that the call created.
    pub created: Option<(Table<'a>, Value)>,
}

/// Runs `function` on a complete input. Its writes stay in `work`, to be committed.
pub async fn run<'a>(work: &mut Work<'a>, function: &'a Function, input: Value) -> Result<Returned<'a>> {
    let mut interpreter = Interpreter { work, variables: Vec::new(), steps_left: MAX_STEPS, created: None };
    let output = interpreter.call(function, input).await?;
    Ok(Returned { output, created: interpreter.created })
}

enum Flow {
    Next,
    Return(Value),
}

struct Interpreter<'w, 'a> {
    work: &'w mut Work<'a>,
    /// Those of the running function, innermost last.
    variables: Vec<(String, Value)>,
    steps_left: usize,
    created: Option<(Table<'a>, Value)>,
}

impl<'a> Interpreter<'_, 'a> {
    async fn call(&mut self, function: &'a Function, input: Value) -> Result<Value> {
        let Body::Do(body) = &function.body else { return Err(Error::internal("a lambda: body cannot be called")) };
        let app = &self.work.revision.app;
        let outer_variables = std::mem::replace(&mut self.variables, vec![("input".to_owned(), input)]);
        let outer_function = self.work.access.function.replace(&function.name);
        let mut output = if let Flow::Return(value) = self.block(body).await? { value } else { Value::Null };
        if let Some(entity) = &function.output {
            output = self.evaluate(|scope| scope.conform(&whole(entity).ty, output.clone())).await?;
            check_output(app, entity, &output)?;
        }
        (self.variables, self.work.access.function) = (outer_variables, outer_function);
        Ok(output)
    }

    fn block<'f>(&'f mut self, statements: &'a [Statement]) -> BoxFuture<'f, Result<Flow>> {
        Box::pin(async move {
            let outer = self.variables.len();
            for statement in statements {
                if let Flow::Return(value) =
                    self.statement(&statement.kind).await.map_err(|error| locate(error, statement))?
                {
                    return Ok(Flow::Return(value));
                }
            }
            self.variables.truncate(outer);
            Ok(Flow::Next)
        })
    }

    async fn statement(&mut self, statement: &'a StatementKind) -> Result<Flow> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(eval::out_of_steps)?;
        match statement {
            StatementKind::Let(name, action) => {
                let value = self.action(action).await?;
                self.variables.push((name.clone(), value));
            }
            StatementKind::Set(name, action) => {
                let value = self.action(action).await?;
                if let Some((_, held)) = self.variables.iter_mut().rfind(|(bound, _)| bound == name) {
                    *held = value;
                }
            }
            StatementKind::Run(action) => drop(self.action(action).await?),
            StatementKind::Update { entity, record, fields } => {
                let (table, id) = (self.work.revision.table(entity)?, self.value(record).await?);
                let given = self.assignments(table, fields).await?;
                self.work.update(table, &id, given).await?;
            }
            StatementKind::Delete { entity, record } => {
                let id = self.value(record).await?;
                self.work.delete(self.work.revision.table(entity)?, &id).await?;
            }
            StatementKind::If { branches, otherwise } => return self.branch(branches, otherwise).await,
            StatementKind::For { variable, source, body } => return self.repeat(variable, source, body).await,
            StatementKind::Fail { status, code, message } => {
                return Err(Error::new(
                    Code::Declared(*status, code.as_str().into()),
                    self.value(message).await?.to_string(),
                ));
            }
            StatementKind::Return(None) => return Ok(Flow::Return(Value::Null)),
            StatementKind::Return(Some(action)) => return self.action(action).await.map(Flow::Return),
            StatementKind::Wait(_) => return Err(Error::function("a wait state cannot be run")),
        }
        Ok(Flow::Next)
    }

    async fn branch(&mut self, branches: &'a [(Expr, Vec<Statement>)], otherwise: &'a [Statement]) -> Result<Flow> {
        for (condition, body) in branches {
            if self.value(condition).await?.is_true() {
                return self.block(body).await;
            }
        }
        self.block(otherwise).await
    }

    async fn repeat(&mut self, variable: &str, source: &'a Action, body: &'a [Statement]) -> Result<Flow> {
        let list = self.action(source).await?;
        prefetch::for_loop(self.work, variable, list.items(), body).await?;
        for item in list.items() {
            self.variables.push((variable.to_owned(), item.clone()));
            if let Flow::Return(value) = self.block(body).await? {
                return Ok(Flow::Return(value));
            }
            self.variables.pop();
        }
        Ok(Flow::Next)
    }

    async fn action(&mut self, action: &'a Action) -> Result<Value> {
        let revision = self.work.revision;
        match action {
            Action::Value(expr) => self.value(expr).await,
            Action::Create { entity, fields } => {
                let table = revision.table(entity)?;
                let given = self.assignments(table, fields).await?;
                let id = self.work.create(table, given).await?;
                self.created.get_or_insert_with(|| (table, id.clone()));
                Ok(id)
            }
            Action::Find(find) => {
                let query = self.evaluate(|scope| bind_query(scope, find)).await?;
                query::find(self.work, revision.table(&find.entity)?, &query).await.map(Value::list)
            }
            Action::Call { function, input } => {
                let function =
                    revision.app.functions.get(function).ok_or_else(|| Error::internal("an unknown function"))?;
                check_roles(function, self.work.access.caller)?;
                let input =
                    self.evaluate(|scope| input.as_ref().map_or(Ok(Value::Null), |input| scope.eval(input))).await?;
                let faults: Vec<_> = function
                    .input
                    .iter()
                    .flat_map(|entity| eval::faults(&revision.app, &whole(entity), &input, ""))
                    .collect();
                if faults.is_empty() { self.call(function, input).await } else { Err(faults.into()) }
            }
        }
    }

    async fn assignments(&mut self, table: Table<'a>, fields: &[(String, Expr)]) -> Result<Assignments> {
        let values = self.evaluate(|scope| scope.eval_all(fields.iter().map(|(_, value)| value))).await?;
        fields.iter().zip(values).map(|((name, _), value)| Ok((table.position(name)?, value))).collect()
    }

    async fn value(&mut self, expr: &Expr) -> Result<Value> {
        self.evaluate(|scope| scope.eval(expr)).await
    }

    async fn evaluate<T>(&mut self, evaluate: impl Fn(&mut Scope) -> Step<T>) -> Result<T> {
        let (variables, steps_left) = (&self.variables, &mut self.steps_left);
        let in_scope = |work: &Work| {
            let mut scope = work.scope();
            (scope.variables, scope.steps_left) = (variables, *steps_left);
            let result = evaluate(&mut scope);
            *steps_left = scope.steps_left;
            result
        };
        self.work.resolve(in_scope).await
    }
}

fn bind_query(scope: &mut Scope, find: &Find) -> Step<Query> {
    let top = match find.limit.as_ref().map(|limit| scope.eval(limit)).transpose()? {
        None => usize::MAX / 2,
        Some(Value::Int(limit)) if let Ok(limit) = usize::try_from(limit) => limit,
        Some(_) => return Err(Error::function("limit must be 0 or more").into()),
    };
    let order = find.order.iter().map(|key| Ok(SortKey { value: scope.bind(&key.value)?, descending: key.descending }));
    let order = order.collect::<Step<_>>()?;
    Ok(Query {
        filter: find.filter.as_ref().map(|filter| scope.bind(filter)).transpose()?,
        order,
        top,
        ..Query::default()
    })
}

/// Adds the statement's place to a failure's cause. One from a nested block or a call ends up with a trail of places.
fn locate(error: Error, statement: &Statement) -> Error {
    let is_nesting = matches!(statement.kind, StatementKind::If { .. } | StatementKind::For { .. });
    match &error.cause {
        Some(cause) if error.code == Code::FunctionError && !(is_nesting && cause.contains(", at ")) => {
            let located = format!("{cause}, at {}:{}", statement.at.file, statement.at.line);
            error.because(located)
        }
        _ => error,
    }
}
