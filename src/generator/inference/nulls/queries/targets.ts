/** Select lists, and the lists of `RETURNING` and `VALUES`. */
import type { Node, ResTarget } from "libpg-query"
import { isStar } from "../expressions/expressions.ts"
import { evaluate, type Projection, type Scope } from "../scope.ts"
import { detach } from "../values/merging.ts"
import { assume, type Field, fieldsOf, mapFields, unknown } from "../values/value.ts"
import { columnName } from "./columnNames.ts"

export const targetOf = (node: Node): ResTarget => ("ResTarget" in node ? node.ResTarget : { val: node })

/** The scope of a select list that neither groups nor has named windows, unless `grouping` says so. */
export const projecting = (output: Scope, grouping?: Partial<Projection>): Scope & { projection: Projection } => ({
  ...output,
  projection: {
    input: output,
    output,
    groupsHaveRows: false,
    windows: [],
    unpadded: unknown(),
    seen: { aggregate: false, sets: 0 },
    ...grouping
  }
})

const expand = ({ name, val }: ResTarget, scope: Scope): ReadonlyArray<Field> | undefined => {
  if (val === undefined || !isStar(val)) return [{ name: name ?? columnName(val), value: evaluate(val, scope) }]
  if (!("ColumnRef" in val && val.ColumnRef.fields?.length === 1)) return fieldsOf(evaluate(val, scope))
  return scope.level?.from.open ? undefined : mapFields(scope.level?.from.columns, scope.analysis.types.coerced)
}

/** The columns of the current row. */
export const targetColumns = (
  list: ReadonlyArray<Node> | undefined,
  scope: Scope
): ReadonlyArray<Field> | undefined => {
  const expanded = (list ?? []).map((node) => expand(targetOf(node), scope))
  return expanded.every((columns) => columns !== undefined) ? expanded.flat() : undefined
}

/** The columns of any row, once every clause that may hold a set-returning function has been evaluated. */
export const anyRow = (
  columns: ReadonlyArray<Field> | undefined,
  { known, projection }: Scope
): ReadonlyArray<Field> | undefined => {
  const facts = assume(known, projection?.seen.sets === 1 ? [projection.unpadded.self] : [])
  return mapFields(columns, (value) => detach(value, facts))
}
