/** Operators, with `IN`, `BETWEEN`, `ANY` and the other forms that are made of them. */
import type { A_Expr, Node, SubLink } from "libpg-query"
import type { QualifiedName } from "../../../../internal/text/identifiers.ts"
import { itemsOf, qualifiedName, stringOf } from "../../../parsing/nodes.ts"
import type { Definition } from "../../../snapshot.ts"
import { evaluate, type Scope } from "../scope.ts"
import { and, or, test } from "../values/conditions.ts"
import { mergeAll } from "../values/merging.ts"
import {
  allUnmet,
  gate,
  isNumeric,
  type Kind,
  kindAround,
  make,
  type Outcomes,
  strictEvidence,
  unknown,
  type Value
} from "../values/value.ts"
import { anyElement, resultElements } from "./arrays.ts"
import { actsAsBuiltin, comparisons, isTotalOperator } from "./builtins.ts"
import { callRoutine } from "./routineCalls.ts"
import { operatorShape } from "./shapeRules.ts"

export const plainOperator = (name: string): QualifiedName => ({ schema: undefined, name })

/** The functions of the users' operators that the name may mean. `undefined` stands for one in `pg_catalog`. */
const rivalsOf = (
  name: QualifiedName,
  operands: ReadonlyArray<Value>,
  { analysis: { catalog, definitions, path, types } }: Scope
): ReadonlyArray<Definition | undefined> =>
  catalog.operatorsNamed(name, path).flatMap((operator) => {
    const routine = definitions.get(operator.routine)
    const fits = operator.operands.length === operands.length && types.mayTake(operator.operands, operands)
    return fits && !actsAsBuiltin(operator, routine) ? [routine] : []
  })

/** Joining an array to NULL gives the array. Every other built-in operator is strict. */
export const isStrictOperator = (name: QualifiedName, operands: ReadonlyArray<Value>, scope: Scope): boolean =>
  name.name !== "||" && rivalsOf(name, operands, scope).every((routine) => routine?.strict && !routine.returnsSet)

const kindOf = (name: string, operands: ReadonlyArray<Value>): Kind => {
  if (comparisons.has(name) || name === "->>" || name === "#>>" || name === "@@") return "plain"
  const kinds = new Set(operands.map(({ kind }) => kind))
  return ![...kinds].every(isNumeric) || name === "||"
    ? kindAround([...kinds])
    : kinds.has("number")
      ? "number"
      : "integer"
}

const applyOperator = (name: QualifiedName, operands: ReadonlyArray<Value>, scope: Scope): Value => {
  const builtin = make(isTotalOperator(name.name, operands) ? allUnmet(operands, scope.known) : undefined, {
    elements: resultElements(name.name, operands, scope),
    kind: kindOf(name.name, operands),
    shape: operatorShape(name.name, operands)
  })
  const rivals = rivalsOf(name, operands, scope).map((routine) => {
    if (routine && !routine.returnsSet) return callRoutine(routine, operands, scope)
    if (scope.projection) scope.projection.seen.sets += 2
    return unknown()
  })
  const result = rivals.length === 0 ? builtin : mergeAll([builtin, ...rivals])
  return isStrictOperator(name, operands, scope) ? { ...result, implies: strictEvidence(operands) } : result
}

/** Written-out rows are compared field by field, so that a NULL field can make the answer NULL. */
const operand = (node: Node | undefined, scope: Scope): Value => {
  const value = evaluate(node, scope)
  return node && "RowExpr" in node ? unknown() : value
}

/** `left op ANY (…)` or `ALL`, where `element` stands for each of perhaps no values. */
const quantified = (name: QualifiedName, left: Value, element: Value, all: boolean, scope: Scope): Value => {
  const each = applyOperator(name, [left, element], scope)
  const witnessed = isStrictOperator(name, [left, element], scope) ? strictEvidence([left]) : []
  const outcomes = { true: all ? [] : witnessed, false: all ? witnessed : [], notTrue: [], notFalse: [] }
  return make(each.needs, { kind: "plain", outcomes })
}

export const quantifiedSubquery = (link: SubLink, element: Value, scope: Scope): Value => {
  const name = link.operName ? qualifiedName(link.operName) : plainOperator("=")
  return quantified(name, operand(link.testexpr, scope), element, link.subLinkType === "ALL_SUBLINK", scope)
}

const quantifiedArray = ({ kind, lexpr, name, rexpr }: A_Expr, scope: Scope): Value => {
  const array = evaluate(rexpr, scope)
  const element = gate(anyElement(array), array)
  return quantified(qualifiedName(name), operand(lexpr, scope), element, kind === "AEXPR_OP_ALL", scope)
}

/** The catalog does not print which `=` is meant by a `USING` or an `IS DISTINCT FROM`. */
export const onAnyPath = (scope: Scope): Scope => ({ ...scope, analysis: { ...scope.analysis, path: undefined } })

/** A row of NULLs is distinct from NULL. */
const distinct = (left: Value, right: Value, positive: boolean): Value => {
  const shown = right.form === "null" ? strictEvidence([left]) : []
  return positive ? test(shown, []) : test([], shown)
}

const isEmptyConstant = (node: Node | undefined): boolean =>
  stringOf(node) === "" ||
  (node !== undefined && "A_Const" in node && node.A_Const.ival !== undefined && !node.A_Const.ival.ival)

/** `coalesce(x, '') <> ''` and `coalesce(x, 0) > 0` are true only if `x` is not NULL. */
const fallbackOutcomes = ({ lexpr, rexpr }: A_Expr, operator: string, scope: Scope): Outcomes | undefined => {
  const [first, fallback] = lexpr && "CoalesceExpr" in lexpr ? (lexpr.CoalesceExpr.args ?? []) : []
  const holdsOfEquals = ["=", "<=", ">="].includes(operator)
  if (!isEmptyConstant(fallback) || !isEmptyConstant(rexpr) || stringOf(fallback) !== stringOf(rexpr)) return undefined
  if (!holdsOfEquals && !["<>", "<", ">"].includes(operator)) return undefined
  const shown = strictEvidence([evaluate(first, scope)])
  return (holdsOfEquals ? test([], shown) : test(shown, [])).outcomes
}

export const operation = (expression: A_Expr, scope: Scope): Value => {
  const { kind = "AEXPR_OP", lexpr, rexpr } = expression
  if (kind === "AEXPR_OP_ANY" || kind === "AEXPR_OP_ALL") return quantifiedArray(expression, scope)
  const name = qualifiedName(expression.name)
  const list = kind === "AEXPR_IN" || kind.includes("BETWEEN") ? itemsOf(rexpr) : [rexpr]
  const operands = [...(lexpr ? [lexpr] : []), ...list].map((node) => operand(node, scope))
  const [left, ...others] = operands as [Value, ...Array<Value>]
  const compare = (operator: QualifiedName, right: Value) => (): Value => applyOperator(operator, [left, right], scope)

  switch (kind) {
    case "AEXPR_DISTINCT":
    case "AEXPR_NOT_DISTINCT":
      operands.forEach(scope.analysis.expectNull)
      // It is NULL only if `=` is NULL for two values that are not.
      return rivalsOf(name, operands, onAnyPath(scope)).length === 0
        ? distinct(left, others[0]!, kind === "AEXPR_DISTINCT")
        : unknown("plain")
    case "AEXPR_NULLIF":
      return make(undefined, { kind: left.kind, implies: strictEvidence([left]), origins: left.origins })
    case "AEXPR_IN":
      return (name.name === "=" ? or : and)(
        others.map((right) => compare(name, right)),
        scope.known
      )
    case "AEXPR_BETWEEN":
      return and([compare(plainOperator(">="), others[0]!), compare(plainOperator("<="), others[1]!)], scope.known)
    case "AEXPR_NOT_BETWEEN":
      return or([compare(plainOperator("<"), others[0]!), compare(plainOperator(">"), others[1]!)], scope.known)
    case "AEXPR_BETWEEN_SYM":
    case "AEXPR_NOT_BETWEEN_SYM":
      return unknown("plain")
    default: {
      // With `transform_null_equals`, `x = NULL` is `x IS NULL`.
      if (name.name === "=" && operands.some(({ form }) => form === "null")) return unknown("plain")
      const result = applyOperator(name, operands, scope)
      const isBuiltin = rivalsOf(name, operands, scope).length === 0
      return isBuiltin ? { ...result, outcomes: fallbackOutcomes(expression, name.name, scope) } : result
    }
  }
}
