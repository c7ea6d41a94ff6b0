/** What a write puts in a row, once defaults, triggers and generated columns have had their say. */
import type { Node } from "libpg-query"
import type { Relation, RelationColumn } from "../../catalog/relations.ts"
import { namesOf, qualifiedName, walk } from "../../parsing/nodes.ts"
import type { Analysis, Given, Write } from "./analysis.ts"

export interface Row {
  /** The columns that get a value of the statement's or a trigger's choosing. In an `INSERT`, not those left to a default. */
  readonly touched: ReadonlySet<string>
  /** Those whose value no other row has. */
  readonly fresh: ReadonlySet<string>
  readonly nulls: ReadonlySet<string>
  /** The defaults and generated columns that are computed. */
  readonly computed: ReadonlyArray<Node>
}

const freshValues = /^(?:nextval|gen_random_uuid|uuidv[47]|uuid_generate_v(?:1|1mc|4|7))$/

export const givenBy = (node: Node | undefined): Given => {
  if (node === undefined) return "value"
  if ("TypeCast" in node && !node.TypeCast.typeName?.typmods) return givenBy(node.TypeCast.arg)
  if ("SetToDefault" in node) return "default"
  if ("A_Const" in node && node.A_Const.isnull) return "null"
  return "FuncCall" in node && freshValues.test(qualifiedName(node.FuncCall.funcname).name) ? "fresh" : "value"
}

export const namesOfColumns = ({ columns }: Relation): ReadonlyArray<string> => columns.map(({ name }) => name)

/** The columns that expressions on a table read: all, if one reads the whole row. */
export const columnsIn = (expressions: ReadonlyArray<Node>, relation: Relation): ReadonlyArray<string> => {
  const names: Array<string> = []
  walk(expressions, (node) => void ("ColumnRef" in node && names.push(namesOf(node.ColumnRef.fields).at(-1)!)))
  return names.includes("*") ? namesOfColumns(relation) : names
}

const defaultOf = (column: RelationColumn, { expressions, snapshot }: Analysis): ReadonlyArray<Node> =>
  expressions(column.default ?? snapshot.constraints.domainDefaults.get(column.type))

/** `set` is what the `BEFORE` triggers assign to. The defaults are those of the relation that the statement names. */
export const rowOf = ({ columns, operation, relation }: Write, set: ReadonlyArray<string>, analysis: Analysis): Row => {
  const row = { touched: new Set(set), fresh: new Set<string>(), nulls: new Set<string>(), computed: [] as Array<Node> }
  for (const column of relation.columns.filter(({ generated }) => !generated)) {
    let given = columns.get(column.name) ?? (operation === "insert" ? "default" : "same")
    if (given !== "same" && (given !== "default" || operation === "update")) row.touched.add(column.name)
    if (given === "default") {
      const [expression] = defaultOf(column, analysis)
      if (expression) row.computed.push(expression)
      given = column.identity ? "fresh" : expression ? givenBy(expression) : column.default === null ? "null" : "value"
    }
    if (given === "fresh" && !set.includes(column.name)) row.fresh.add(column.name)
    if (given === "null" && !set.includes(column.name)) row.nulls.add(column.name)
  }
  for (const column of relation.columns.filter(({ generated }) => generated)) {
    const expression = defaultOf(column, analysis)
    const follows = columnsIn(expression, relation).some((name) => row.touched.has(name))
    if (follows) row.touched.add(column.name)
    if (follows || operation === "insert") row.computed.push(...expression)
  }
  return row
}
