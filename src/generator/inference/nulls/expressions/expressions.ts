/** The value of any expression. What has no rule here may be NULL. */
import type { A_Const, A_Indirection, BooleanTest, CaseExpr, Node, SubLink } from "libpg-query"
import { namesOf, walk } from "../../../parsing/nodes.ts"
import { evaluate, evaluateAll, type Rows, type Scope } from "../scope.ts"
import { and, given, isNotNull, isNull, not, or, outcomesOf, test } from "../values/conditions.ts"
import { detach, easiest, mergeAll } from "../values/merging.ts"
import {
  absent,
  type Facts,
  fieldAt,
  fieldsOf,
  isPlain,
  kindAround,
  make,
  present,
  settle,
  unknown,
  type Value
} from "../values/value.ts"
import { elementsOf } from "./arrays.ts"
import { callValue } from "./calls.ts"
import { operation, quantifiedSubquery } from "./operators.ts"
import { selectField, valueNamed } from "./references.ts"
import { arrayOf } from "./shapeRules.ts"

/** The first row of a query, which is all NULL if there is none. */
export const firstRow = ({ columns, some }: Rows): Value =>
  make(some ? [] : undefined, { fields: columns, hollow: !some })

const constant = ({ boolval, fval, isnull, ival }: A_Const): Value =>
  isnull ? absent() : present(ival ? "integer" : fval ? "number" : boolval ? "plain" : "literal")

const indirection = ({ arg, indirection: steps = [] }: A_Indirection, scope: Scope): Value =>
  steps.reduce(
    (value, step) => {
      if ("String" in step) return selectField(value, step.String.sval ?? "", scope)
      if ("A_Star" in step) return value
      evaluate(step, scope)
      return unknown(isPlain(value.kind) ? "plain" : undefined)
    },
    evaluate(arg, scope)
  )

const caseValue = ({ arg, args = [], defresult }: CaseExpr, scope: Scope): Value => {
  if (arg) evaluate(arg, scope)
  let { known } = scope
  const result = (node: Node | undefined, known: Facts): Value =>
    node ? settle(evaluate(node, { ...scope, known }), known) : absent()
  const branches = args.map((node) => {
    const when = "CaseWhen" in node ? node.CaseWhen : {}
    const condition = evaluate(when.expr, { ...scope, known })
    if (arg) return result(when.result, known)
    const value = result(when.result, given(known, condition, "true"))
    known = given(known, condition, "notTrue")
    return value
  })
  return mergeAll([...branches, result(defresult, known)])
}

/** `coalesce`, `greatest` and `least`. A row of NULLs is not passed over. */
const firstPresent = (values: ReadonlyArray<Value>, known: Facts): Value => {
  const { elements, fields, hollow, kind, origins, shape } = mergeAll(values.map((value) => settle(value, known)))
  return make(easiest(values, known), { kind, origins, elements, shape, fields: hollow ? undefined : fields })
}

const booleanTest = ({ arg, booltesttype: type = "IS_TRUE" }: BooleanTest, scope: Scope): Value => {
  const value = evaluate(arg, scope)
  if (type.endsWith("UNKNOWN")) scope.analysis.expectNull(value)
  const outcomes = outcomesOf(value, scope.known)
  const positive = type.endsWith("TRUE")
    ? test(outcomes.true, outcomes.notTrue)
    : type.endsWith("FALSE")
      ? test(outcomes.false, outcomes.notFalse)
      : isNull(value)
  return type.includes("NOT") ? not(positive) : positive
}

const subquery = (link: SubLink, scope: Scope): Value => {
  const rows = scope.analysis.query(link.subselect, { ...scope, projection: undefined })
  const only = rows.columns?.length === 1 ? rows.columns[0]!.value : undefined
  switch (link.subLinkType) {
    case "EXISTS_SUBLINK":
      return present("plain")
    case "ARRAY_SUBLINK":
      return make([], {
        kind: kindAround([only?.kind]),
        elements: only && elementsOf([only], scope),
        shape: only && arrayOf("list", [only], scope)
      })
    case "EXPR_SUBLINK":
      return only ? fieldAt(firstRow(rows), 0) : unknown()
    default:
      return quantifiedSubquery(link, only ? detach(only) : unknown(), scope)
  }
}

export const isStar = (node: Node): boolean => {
  const path = "ColumnRef" in node ? node.ColumnRef.fields : "A_Indirection" in node && node.A_Indirection.indirection
  return Boolean(path && "A_Star" in path.at(-1)!)
}

/** The parts of a form that has no rule may still call routines, or test arguments. */
export const evaluateParts = (tree: object, scope: Scope): void =>
  walk(Object.values(tree), (part) => {
    if (Array.isArray(part)) return true
    evaluate(part, scope)
    return false
  })

export const expressionValue = (node: Node, scope: Scope): Value => {
  const { analysis, known } = scope
  if ("ColumnRef" in node) return valueNamed(namesOf(node.ColumnRef.fields), scope)
  if ("ParamRef" in node) return scope.variables.read([`$${node.ParamRef.number}`]) ?? unknown()
  if ("A_Const" in node) return constant(node.A_Const)
  if ("A_Expr" in node) return operation(node.A_Expr, scope)
  if ("FuncCall" in node) return callValue(node.FuncCall, scope)
  if ("A_Indirection" in node) return indirection(node.A_Indirection, scope)
  if ("CaseExpr" in node) return caseValue(node.CaseExpr, scope)
  if ("SubLink" in node) return subquery(node.SubLink, scope)
  if ("BooleanTest" in node) return booleanTest(node.BooleanTest, scope)
  if ("CollateClause" in node) return evaluate(node.CollateClause.arg, scope)
  if ("MinMaxExpr" in node) return firstPresent(evaluateAll(node.MinMaxExpr.args, scope), known)
  if ("TypeCast" in node) {
    const { arg, typeName } = node.TypeCast
    const [value, type] = [evaluate(arg, scope), analysis.types.named(typeName, analysis.path)]
    // A quoted constant is read as the type, with no cast.
    const isRead = value.kind === "literal" && "A_Const" in arg!
    return isRead ? analysis.types.typed(value, type) : analysis.types.convert(value, type, true)
  }
  if ("CoalesceExpr" in node) {
    const values = evaluateAll(node.CoalesceExpr.args, scope)
    values.slice(0, -1).forEach(analysis.expectNull)
    return firstPresent(values, known)
  }
  if ("NullTest" in node) {
    const value = evaluate(node.NullTest.arg, scope)
    analysis.expectNull(value)
    return node.NullTest.nulltesttype === "IS_NULL" ? isNull(value) : isNotNull(value)
  }
  if ("BoolExpr" in node) {
    const { args = [], boolop } = node.BoolExpr
    const terms = args.map((arg) => (known: Facts) => evaluate(arg, { ...scope, known }))
    return boolop === "NOT_EXPR" ? not(terms[0]!(known)) : (boolop === "OR_EXPR" ? or : and)(terms, known)
  }
  if ("RowExpr" in node) {
    const { args = [] } = node.RowExpr
    const parts = args.map((arg) => {
      const value = evaluate(arg, scope)
      return isStar(arg) ? fieldsOf(value)?.map((field) => field.value) : [value]
    })
    const values = parts.every((part) => part !== undefined) ? parts.flat() : undefined
    return make([], { fields: values?.map((value, i) => ({ name: `f${i + 1}`, value })) })
  }
  if ("A_ArrayExpr" in node) {
    const elements = evaluateAll(node.A_ArrayExpr.elements, scope)
    return make([], { kind: kindAround(elements.map(({ kind }) => kind)), elements: elementsOf(elements, scope) })
  }
  if ("SQLValueFunction" in node) {
    const { op = "" } = node.SQLValueFunction
    if (op === "SVFOP_CURRENT_SCHEMA") return unknown("plain")
    return present(/DATE|TIMESTAMP/.test(op) ? "finite" : op.includes("TIME") ? "time" : "plain")
  }
  evaluateParts(Object.values(node)[0] ?? {}, scope)
  if ("GroupingFunc" in node) return present("integer")
  const isConstructor = "JsonObjectConstructor" in node || "JsonArrayConstructor" in node || "MergeSupportFunc" in node
  return isConstructor ? present() : unknown()
}
