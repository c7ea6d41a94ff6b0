import type { CompositeType } from "../catalog/types.ts"
import { isOpen, sqlNameOf } from "../codec/shape.ts"
import { getData } from "../core/records.ts"
import { refuse } from "../core/refusal.ts"
import { type QualifiedName, quoteName } from "../text/identifiers.ts"
import { matchNames } from "../text/names.ts"
import { argumentsOf, type Declaration, returnsOf } from "./declaration.ts"
import { castParameter, Guards, where } from "./guards.ts"
import { inputOf, isGiven, parametersOf, variants } from "./parameters.ts"
import type { Plan, Target } from "./plan.ts"
import { chooseReading } from "./reading.ts"
import { columnOfRow, select } from "./select.ts"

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
    return { ...inputOf(args[i]!, attribute.type.base ?? attribute.type, guards), column }
  })

  const { cardinality } = declaration
  const returns = returnsOf(declaration)
  if (cardinality !== "void" && (returns === undefined || isOpen(returns))) guards.hasLayout(row, true)
  const selection =
    cardinality === "void"
      ? undefined
      : select(chooseReading(returns, row.attributes), { target, guards, column: columnOfRow })

  const variantOf = variants(
    filters.filter(({ shape }) => shape.optional || shape.nullable),
    (value) => (value === undefined ? "u" : value === null ? "n" : "v"),
    (values) => {
      const given = filters.filter((filter) => isGiven(filter, values))
      const sent = given.filter(({ key }) => (getData(values, key) ?? null) !== null)
      const conditions = given.map((filter) => {
        const { column, type } = filter
        // IS NULL would also match a composite whose attributes are all NULL, and json has no equality.
        if (!sent.includes(filter))
          return type.kind === "composite" ? `pg_catalog.num_nulls(${column}) = 1` : `${column} is null`
        const value = castParameter(sent.indexOf(filter) + 1, type, guards.followPath)
        return type.kind === "json" ? `${column}::jsonb = ${value}::jsonb` : `${column} = ${value}`
      })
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
    output: selection ? { _tag: "Known", reader: selection.reader } : { _tag: "Ignored" },
    returnsSet: true,
    writes: false,
    selects: true,
    prepare: true
  }
}
