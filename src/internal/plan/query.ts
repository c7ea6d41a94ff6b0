/** Compiles a `Query`: the rows of a relation in which each argument equals its column. */
import type { CompositeType, PgType } from "../catalog/types.ts"
import { isOpen, sqlNameOf } from "../codec/shape.ts"
import { getData } from "../core/records.ts"
import { refuse } from "../core/refusal.ts"
import { type QualifiedName, quoteIdentifier, quoteName } from "../text/identifiers.ts"
import { matchNames } from "../text/names.ts"
import { argumentsOf, type Declaration, returnsOf } from "./declaration.ts"
import { checkEnumLabels } from "./enumLabels.ts"
import { cast, castParameter, Guards, where } from "./guards.ts"
import { inputOf, isGiven, parametersOf, variants } from "./parameters.ts"
import type { Plan, Target } from "./plan.ts"
import { chooseReading } from "./reading.ts"
import { columnOfRow, select, slotsRead } from "./select.ts"

interface Filter {
  readonly column: string
  /** Of a domain, its base. */
  readonly type: PgType
  readonly isDomain: boolean
}

/** IS NULL would also match a composite whose attributes are all NULL. */
const isNull = ({ column, type }: Filter): string =>
  type.kind === "composite" ? `pg_catalog.num_nulls(${column}) = 1` : `${column} is null`

/** A bare `=` that is off the `search_path` would fall back on another type's: citext would compare as text. */
const equals = ({ column, isDomain, type }: Filter, parameter: number, followPath: boolean): string => {
  const { equality } = type
  const value = castParameter(parameter, type, followPath)
  if (type.kind === "json") return `${column}::jsonb = ${value}::jsonb`
  // The `=` of enums takes no domain, and that of composites no value of unknown type.
  const needsBase = type.kind === "composite" || (type.kind === "enum" && isDomain)
  if (equality ? !equality.usable : needsBase && !type.usable) {
    // A role that may name neither still reaches them through an array. COALESCE takes a domain down to its base.
    return `pg_catalog.array_position(array[coalesce(${column}, null)], ${value}) = 1`
  }
  const isBare = equality === null || equality.schema === "pg_catalog" || (followPath && equality.visible)
  const operator = isBare ? "=" : `operator(${quoteIdentifier(equality.schema)}.=)`
  return `${needsBase && isDomain ? cast(column, type, followPath) : column} ${operator} ${value}`
}

export const compileQuery = (
  declaration: Declaration,
  name: QualifiedName,
  row: CompositeType,
  target: Target
): Plan => {
  const guards = new Guards(name.schema === undefined)
  const args = argumentsOf(declaration)
  const names = row.attributes.map((attribute) => attribute.name)
  const filters = matchNames(args.map(sqlNameOf), names).map((index, i) => {
    const attribute = row.attributes[index] ?? refuse(`no column matches ${args[i]!.key}. It has: ${names.join(", ")}`)
    const column = columnOfRow(attribute.name)
    guards.hasType(column, attribute.type)
    // A value that a domain forbids matches nothing; it is not an error.
    return {
      ...inputOf(args[i]!, attribute.type.base ?? attribute.type, guards),
      column,
      isDomain: !!attribute.type.base
    }
  })

  const { cardinality } = declaration
  const returns = returnsOf(declaration)
  if (cardinality !== "void" && (returns === undefined || isOpen(returns))) guards.hasLayout(row, true)
  const selection =
    cardinality === "void"
      ? undefined
      : select(chooseReading(returns, row.attributes), { target, guards, column: columnOfRow })
  const output = selection?.output ?? { _tag: "Ignored" }

  const variantOf = variants(
    filters.filter(({ shape }) => shape.optional || shape.nullable),
    (value) => (value === undefined ? "u" : value === null ? "n" : "v"),
    (values) => {
      const given = filters.filter((filter) => isGiven(filter, values))
      const sent = given.filter(({ key }) => (getData(values, key) ?? null) !== null)
      const conditions = given.map((filter) =>
        sent.includes(filter) ? equals(filter, sent.indexOf(filter) + 1, guards.followPath) : isNull(filter)
      )
      const from = `from ${quoteName(name)} r${where([...guards.conditions, ...conditions])}`
      return {
        sent,
        sql: `select ${selection?.list.join(", ") ?? ""} ${from}${cardinality === "many" ? "" : " limit 2"}`
      }
    }
  )
  return {
    bind: (values) => {
      const { sent, sql } = variantOf(values)
      return { sql, parameters: parametersOf(sent, values) }
    },
    output,
    returnsSet: true,
    writes: false,
    selects: true,
    prepare: true,
    verify: () => checkEnumLabels(slotsRead(output))
  }
}
