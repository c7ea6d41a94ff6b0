/** Which variables an `IF` shows not to be NULL, so that the fields raised under it need not be nullable. */
import type { A_Expr, Node } from "libpg-query"
import { namesOf } from "../../parsing/nodes.ts"
import { statementsIn } from "../../parsing/statements.ts"
import type { Statements } from "../../parsing/tree.ts"
import type { Scope } from "./analysis.ts"
import { assignmentsOf, referenceOf } from "./variables.ts"

/** It gives NULL if an operand is NULL, and only then. */
const isPlainOperator = ({ kind, name }: A_Expr): boolean =>
  kind === "AEXPR_OP" && /^(?:[-+*/%=]|<>|[<>]=?)$/.test(namesOf(name).join("."))

const operandsOf = ({ lexpr, rexpr }: A_Expr): ReadonlyArray<Node> => [lexpr ?? [], rexpr ?? []].flat()

/** The names that cannot be NULL unless the expression is. */
const namesIn = (node: Node): ReadonlyArray<ReadonlyArray<string>> => {
  if ("A_Expr" in node) return isPlainOperator(node.A_Expr) ? operandsOf(node.A_Expr).flatMap(namesIn) : []
  const names = referenceOf(node)
  return names ? [names] : []
}

const shownBy = (condition: Node): ReadonlyArray<ReadonlyArray<string>> => {
  if ("BoolExpr" in condition)
    return condition.BoolExpr.boolop === "AND_EXPR" ? (condition.BoolExpr.args ?? []).flatMap(shownBy) : []
  if (!("NullTest" in condition)) return namesIn(condition)
  const { arg, nulltesttype } = condition.NullTest
  return arg && nulltesttype === "IS_NOT_NULL" ? namesIn(arg) : []
}

/** The scope of the statements that run when the condition is true. */
export const guarded = (scope: Scope, condition: Node, body: Statements): Scope => {
  const shown = shownBy(condition)
  if (shown.length === 0) return scope
  const changing = statementsIn(body).flatMap((statement) => [
    ...assignmentsOf(statement).map(([{ names }]) => names),
    ...(statement.kind === "block" ? statement.declarations.map(({ name }) => [name]) : [])
  ])
  const changed = new Set(changing.map((names) => scope.variables.find(names)?.[0]))
  const kept = shown.filter((names) => !changed.has(scope.variables.find(names)?.[0]))
  return { ...scope, notNull: [...(scope.notNull ?? []), ...kept.map((names) => names.join("."))] }
}

export const isNullable = (node: Node | undefined, scope: Scope): boolean => {
  if (node === undefined) return true
  const names = referenceOf(node)
  if (names) return !scope.notNull?.includes(names.join("."))
  if ("A_Expr" in node)
    return !isPlainOperator(node.A_Expr) || operandsOf(node.A_Expr).some((one) => isNullable(one, scope))
  if ("CoalesceExpr" in node) return (node.CoalesceExpr.args ?? []).every((one) => isNullable(one, scope))
  const constant = "TypeCast" in node ? node.TypeCast.arg : node
  return !("NullTest" in node) && !(constant && "A_Const" in constant && !constant.A_Const.isnull)
}
