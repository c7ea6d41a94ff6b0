/** Puts items of `FROM` together. */
import type { Alias, JoinExpr } from "libpg-query"
import { namesOf } from "../../../parsing/nodes.ts"
import { isStrictOperator, onAnyPath, plainOperator } from "../expressions/operators.ts"
import { enter, evaluate, type From, type Rows, type Scope, type Source } from "../scope.ts"
import { given } from "../values/conditions.ts"
import { merge } from "../values/merging.ts"
import {
  assume,
  type Facts,
  type Field,
  fieldsOf,
  gate,
  make,
  mapFields,
  settle,
  strictEvidence,
  unknown,
  type Value
} from "../values/value.ts"

/** The one row without columns that a query without `FROM` reads. */
export const emptyFrom: From = { sources: [], columns: [], open: false, some: true }

export const renamed = (
  columns: ReadonlyArray<Field> | undefined,
  names: Alias["colnames"]
): ReadonlyArray<Field> | undefined => {
  const given = namesOf(names)
  return columns?.map(({ name, value }, i) => ({ name: given[i] ?? name, value }))
}

export const fromSource = (source: Source, some: boolean): From => {
  const columns = fieldsOf(source.row)
  return { sources: [source], columns: columns ?? [], open: columns === undefined, some }
}

export const fromRows = ({ columns, some }: Rows, name: string | undefined, alias?: Alias): From =>
  fromSource({ name: alias?.aliasname ?? name, row: make([], { fields: renamed(columns, alias?.colnames) }) }, some)

export const crossJoin = (left: From, right: From): From => ({
  sources: [...left.sources, ...right.sources],
  columns: [...left.columns, ...right.columns],
  open: left.open || right.open,
  some: left.some && right.some
})

export const mapValues = (from: From, change: (value: Value) => Value): From => ({
  ...from,
  sources: from.sources.map((source) => ({ ...source, row: change(source.row) })),
  columns: mapFields(from.columns, change)!
})

/** The rows of which these facts are true. */
export const filtered = (from: From, known: Facts): From => mapValues(from, (value) => settle(value, known))

/** The side of an outer join that is all NULL when nothing matches. */
export const optional = (from: From): From => {
  const matched = unknown()
  return mapValues(from, (value) => gate(value, matched))
}

const valueIn = ({ columns }: From, name: string): Value =>
  columns.find((column) => column.name === name)?.value ?? unknown()

const hasUnknownNames = ({ columns, open }: From): boolean => open || columns.some(({ name }) => name === undefined)

const sharedNames = (left: From, right: From): ReadonlyArray<string> =>
  left.columns.flatMap(({ name }) => (right.columns.some((column) => column.name === name) ? (name ?? []) : []))

export const join = (node: JoinExpr, left: From, right: From, scope: Scope): From => {
  const { alias, isNatural, join_using_alias: usingAlias, jointype, quals } = node
  const using = isNatural ? sharedNames(left, right) : namesOf(node.usingClause)
  const keys = using.map((name) => [valueIn(left, name), valueIn(right, name)])
  const isStrict = keys.every((pair) => isStrictOperator(plainOperator("="), pair, onAnyPath(scope)))
  const matched = quals
    ? given(scope.known, evaluate(quals, enter(scope, crossJoin(left, right))), "true")
    : assume(scope.known, isStrict ? strictEvidence(keys.flat()) : [])

  const keepsLeft = jointype === "JOIN_LEFT" || jointype === "JOIN_FULL"
  const keepsRight = jointype === "JOIN_RIGHT" || jointype === "JOIN_FULL"
  const always = quals
    ? "A_Const" in quals && quals.A_Const.boolval?.boolval === true
    : !isNatural && using.length === 0
  const [leftRows, rightRows] = [
    keepsLeft ? left : filtered(left, matched),
    keepsRight ? right : filtered(right, matched)
  ]
  const both = crossJoin(
    keepsRight && !(always && left.some) ? optional(leftRows) : leftRows,
    keepsLeft && !(always && right.some) ? optional(rightRows) : rightRows
  )
  const some = (keepsLeft && left.some) || (keepsRight && right.some) || (always && both.some)

  const merged = using.map((name) => {
    const [a, b] = [valueIn(leftRows, name), valueIn(rightRows, name)]
    const { kind, needs, shape } = merge(a, b)
    const kept = keepsRight ? b : a
    // An inner join may take either side.
    const value =
      keepsLeft === keepsRight
        ? make(needs, { kind, shape })
        : make(kept.needs, { kind, shape, implies: strictEvidence([kept]) })
    return { name, value: scope.analysis.types.coerced(value) }
  })
  // A column that is not understood may be merged with any of the other side.
  const isBlind = isNatural && (hasUnknownNames(left) || hasUnknownNames(right))
  const columns = isBlind ? [] : [...merged, ...both.columns.filter(({ name }) => !using.includes(name ?? ""))]
  const open = both.open || Boolean(isBlind) || (using.length > 0 && hasUnknownNames(both))

  if (alias) return fromRows({ columns: open ? undefined : columns, some }, undefined, alias)
  const named = usingAlias ? fromRows({ columns: merged, some }, usingAlias.aliasname).sources : []
  return { sources: [...both.sources, ...named], columns, open, some }
}
