//! A walk that can change a syntax tree, children before their parent.

use rhai::{Expr, FlowControl, Stmt};

pub(super) trait Rewrite: Sized {
    fn rewrite_expression(&mut self, expression: &mut Expr);
    fn rewrite_statement(&mut self, statement: &mut Stmt);

    fn statements(&mut self, statements: &mut [Stmt]) {
        statements.iter_mut().for_each(|statement| self.statement(statement));
    }

    fn expressions<'a>(&mut self, expressions: impl IntoIterator<Item = &'a mut Expr>) {
        expressions.into_iter().for_each(|expression| self.expression(expression));
    }

    fn flow(&mut self, flow: &mut FlowControl) {
        self.expression(&mut flow.expr);
        self.statements(flow.body.as_mut());
        self.statements(flow.branch.as_mut());
    }

    fn statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::If(flow, _) | Stmt::While(flow, _) | Stmt::Do(flow, ..) => self.flow(flow),
            Stmt::For(each, _) => self.flow(&mut each.2),
            Stmt::TryCatch(flow, _) => {
                self.statements(flow.body.as_mut());
                self.statements(flow.branch.as_mut());
            }
            Stmt::Switch(switch, _) => {
                self.expression(&mut switch.0);
                self.expressions(
                    switch.1.expressions.iter_mut().flat_map(|case| [&mut case.lhs, &mut case.rhs]),
                );
            }
            Stmt::Var(definition, ..) => self.expression(&mut definition.1),
            Stmt::Assignment(assignment) => self.expressions([&mut assignment.1.lhs, &mut assignment.1.rhs]),
            Stmt::FnCall(call, _) => self.expressions(&mut call.args),
            Stmt::Block(block) => self.statements(block.statements_mut()),
            Stmt::Expr(value) | Stmt::BreakLoop(Some(value), ..) | Stmt::Return(Some(value), ..) => {
                self.expression(value);
            }
            Stmt::Import(import, _) => self.expression(&mut import.0),
            _ => {}
        }
        self.rewrite_statement(statement);
    }

    fn expression(&mut self, expression: &mut Expr) {
        match expression {
            Expr::InterpolatedString(items, _) | Expr::Array(items, _) => self.expressions(items),
            Expr::Map(map, _) => self.expressions(map.0.iter_mut().map(|(_, value)| value)),
            Expr::FnCall(call, _) | Expr::MethodCall(call, _) => self.expressions(&mut call.args),
            Expr::Stmt(block) => self.statements(block.statements_mut()),
            Expr::Dot(pair, ..) | Expr::Index(pair, ..) => self.expressions([&mut pair.lhs, &mut pair.rhs]),
            Expr::And(items, _) | Expr::Or(items, _) | Expr::Coalesce(items, _) => {
                self.expressions(items.iter_mut())
            }
            _ => {}
        }
        self.rewrite_expression(expression);
    }
}
