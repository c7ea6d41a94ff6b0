/** The name that PostgreSQL gives a column without an alias. A wrong guess would send a reference to another value. */
import type { Node, SelectStmt } from "libpg-query"
import { namesOf } from "../../../parsing/nodes.ts"
import { hole } from "../scope.ts"

const anonymous = "?column?"

const fixedNames = new Map([
  ["A_Const", anonymous],
  ["BoolExpr", anonymous],
  ["BooleanTest", anonymous],
  ["NullTest", anonymous],
  ["ParamRef", anonymous],
  ["A_ArrayExpr", "array"],
  ["CoalesceExpr", "coalesce"],
  ["GroupingFunc", "grouping"],
  ["RowExpr", "row"]
])

/** A weak name, such as a cast's type, gives way to that of an enclosing cast or `CASE`. */
interface Name {
  readonly text: string | undefined
  readonly weak?: boolean
}

const firstColumnName = ({ larg, targetList }: SelectStmt): string | undefined => {
  const target = targetList?.[0]
  if (larg) return firstColumnName(larg)
  return target && "ResTarget" in target ? (target.ResTarget.name ?? columnName(target.ResTarget.val)) : undefined
}

const orElse = (inner: Node | undefined, text: string | undefined): Name => {
  const name = inner ? nameOf(inner) : { text: anonymous }
  return name.weak || name.text === anonymous ? { text, weak: true } : name
}

const lastName = (nodes: ReadonlyArray<Node> | undefined): Name => {
  const text = namesOf(nodes).at(-1)
  return { text: text === "*" || text === hole ? undefined : text }
}

const nameOf = (node: Node): Name => {
  if ("ColumnRef" in node) return lastName(node.ColumnRef.fields)
  if ("FuncCall" in node) return lastName(node.FuncCall.funcname)
  if ("TypeCast" in node) return orElse(node.TypeCast.arg, lastName(node.TypeCast.typeName?.names).text)
  if ("CaseExpr" in node) return orElse(node.CaseExpr.defresult, "case")
  if ("CollateClause" in node) return nameOf(node.CollateClause.arg!)
  if ("A_Expr" in node) return { text: node.A_Expr.kind === "AEXPR_NULLIF" ? "nullif" : anonymous }
  if ("MinMaxExpr" in node) return { text: node.MinMaxExpr.op === "IS_LEAST" ? "least" : "greatest" }
  if ("SQLValueFunction" in node) return { text: node.SQLValueFunction.op?.replace(/^SVFOP_|_N$/g, "").toLowerCase() }
  if ("A_Indirection" in node) {
    const { arg, indirection = [] } = node.A_Indirection
    const names = indirection.filter((step) => !("A_Indices" in step))
    return names.length > 0 ? lastName(names) : nameOf(arg!)
  }
  if ("SubLink" in node) {
    const { subLinkType: type, subselect } = node.SubLink
    if (type === "EXPR_SUBLINK")
      return { text: firstColumnName(subselect && "SelectStmt" in subselect ? subselect.SelectStmt : {}) }
    return { text: type === "EXISTS_SUBLINK" ? "exists" : type === "ARRAY_SUBLINK" ? "array" : anonymous }
  }
  return { text: fixedNames.get(Object.keys(node)[0] ?? "") }
}

/** `undefined` if it is not known. */
export const columnName = (node: Node | undefined): string | undefined => node && nameOf(node).text
