/** Which constraints a row can violate, and what its foreign keys do to other tables. */
import type { Node } from "libpg-query"
import type { Relation } from "../../catalog/relations.ts"
import { namesOf } from "../../parsing/nodes.ts"
import type { Analysis, Given, Scope, Write } from "./analysis.ts"
import type { Constraint, ConstraintName } from "./constraints.ts"
import type { Failure } from "./failure.ts"
import type { Place } from "./graph.ts"
import { columnsIn, type Row } from "./rows.ts"
import { unknownText } from "./text.ts"
import { referenceOf } from "./variables.ts"

export const violationCodes: Record<ConstraintName["kind"], string> = {
  unique: "23505",
  exclusion: "23P01",
  check: "23514",
  domain: "23514",
  "foreign key": "23503"
}

export const violation = ({ deferrable, root }: Constraint, code = violationCodes[root.kind]): Failure => ({
  message: unknownText,
  code: [code],
  detail: null,
  constraint: root,
  deferred: deferrable
})

/** As `lower(email)` is for a row with no email. */
const givesNull = (node: Node | undefined, row: Row, analysis: Analysis): boolean => {
  if (node && "TypeCast" in node) return givesNull(node.TypeCast.arg, row, analysis)
  if (!node || !("FuncCall" in node)) return row.nulls.has(referenceOf(node)?.join(".") ?? "")
  const { args = [], funcname } = node.FuncCall
  const isStrict = analysis.snapshot.catalog.builtins.get(namesOf(funcname).join("."))?.strict ?? false
  return isStrict && args.some((argument) => givesNull(argument, row, analysis))
}

const isSatisfied = (constraint: Constraint, row: Row, analysis: Analysis): boolean => {
  const { checksNulls, columns, equal, expressions, root } = constraint
  const isNull = (name: string): boolean => row.nulls.has(name)
  if (root.kind === "foreign key") return checksNulls ? columns.every(isNull) : columns.some(isNull)
  const hasNull = columns.some(isNull) || analysis.expressions(expressions).some((one) => givesNull(one, row, analysis))
  return equal.some((name) => row.fresh.has(name)) || (!checksNulls && hasNull)
}

/** The constraints of `table` itself, and of its columns' domains. */
export const checkRow = (write: Write, table: Relation, row: Row, scope: Scope, place: Place): void => {
  const { expressions, graph, run, snapshot, value } = scope.analysis
  for (const { name, type } of table.columns) if (row.touched.has(name)) graph.flow(value(type, true), place)
  for (const constraint of snapshot.constraints.ofTable.get(table.oid) ?? []) {
    const code = [...expressions(constraint.expressions), ...expressions(constraint.predicate)]
    const columns = [...constraint.columns, ...columnsIn(code, table)]
    const isCheck = constraint.root.kind === "check"
    // An UPDATE evaluates every check, which only a row that never passed it can fail.
    const isNew = write.operation === "insert" ? !isCheck || columns.length === 0 : isCheck && constraint.unchecked
    if (!isNew && !columns.some((name) => row.touched.has(name))) continue
    run(code, scope, place)
    if (!write.spared.includes(constraint.root) && !isSatisfied(constraint, row, scope.analysis))
      graph.add(place, violation(constraint))
  }
}

/** The foreign keys that refer to `table`. */
export const checkReferences = ({ operation }: Write, table: Relation, row: Row, scope: Scope, place: Place): void => {
  const { graph, snapshot, write } = scope.analysis
  for (const key of snapshot.constraints.referringTo.get(table.oid) ?? []) {
    const { columns: referred, onDelete, onUpdate } = key.references!
    const changed = key.columns.filter((_, i) => row.touched.has(referred[i]!))
    const relation = snapshot.catalog.relations.get(key.on)
    if (relation === undefined || (operation === "update" && changed.length === 0)) continue
    const cascade = (next: Write["operation"], names: ReadonlyArray<string> = [], given: Given = "value"): void => {
      const columns = new Map(names.map((name) => [name, given]))
      const spared = given === "default" ? [] : [key.root]
      graph.flow(write({ relation, operation: next, only: relation.kind !== "partitioned", columns, spared }), place)
    }
    const action = operation === "update" ? onUpdate : onDelete
    if (operation === "truncate") cascade("truncate")
    else if (action === "c") cascade(operation, changed)
    else if (action === "n" || action === "d") cascade("update", key.columns, action === "n" ? "null" : "default")
    else {
      graph.add(place, violation(key))
      // Since PostgreSQL 18, RESTRICT has a code of its own.
      if (action === "r") graph.add(place, violation(key, "23001"))
    }
  }
}

/** Making a value of a type checks it, and its elements. */
export const checkValue = (oid: number, whole: boolean, scope: Scope, place: Place): void => {
  const { expressions, graph, run, snapshot, value } = scope.analysis
  const { catalog, constraints } = snapshot
  for (const constraint of constraints.ofDomain.get(oid) ?? []) {
    graph.add(place, violation(constraint))
    run(expressions(constraint.expressions), scope, place)
  }
  const { base = 0, relation = 0 } = catalog.types.get(oid) ?? {}
  const attributes = whole ? (catalog.relations.get(relation)?.columns ?? []) : []
  const parts = [base, constraints.elements.get(oid) ?? 0, ...attributes.map(({ type }) => type)]
  for (const part of parts) if (part !== 0) graph.flow(value(part, whole), place)
}
