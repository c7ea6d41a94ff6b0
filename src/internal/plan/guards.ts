/** The casts and conditions by which a statement fails, before any routine runs, once its plan is stale. */
import { closure, type CompositeType, isBuiltin, type PgType } from "../catalog/types.ts"
import { quoteIdentifier, quoteLiteral, quoteName } from "../text/identifiers.ts"

/**
 * The name of a type in a statement, or `undefined` if the role may not say it. With `followPath`, a type that the
 * `search_path` finds stays unqualified, as the routine or relation that uses it is.
 */
export const typeName = (type: PgType, followPath: boolean): string | undefined => {
  if (!type.usable) return undefined
  return followPath && type.visible && !isBuiltin(type) ? quoteIdentifier(type.name) : quoteName(type)
}

/** Without a name to cast to, the server infers the type. */
export const cast = (expression: string, type: PgType, followPath: boolean): string => {
  const name = typeName(type, followPath)
  return name === undefined ? expression : `${expression}::${name}`
}

/**
 * A prepared statement keeps the types of its parameters, but a user's type may be made anew, or be another one under
 * another `search_path`. So it is cast to from text. A domain is not, because that would cut text to its length.
 */
export const castParameter = (number: number, type: PgType, followPath: boolean): string =>
  cast(isBuiltin(type) || type.base || !type.usable ? `$${number}` : `$${number}::pg_catalog.text`, type, followPath)

export const staleMarker = "simpycity: the plan is stale"

/** A condition that fails its statement when it does not hold. It runs once. */
const orStale = (condition: string): string =>
  `(select case when ${condition} then 'true' else '${staleMarker}' end)::boolean`

export const isStillStable = (routine: string): string =>
  orStale(`(select provolatile <> 'v' from pg_catalog.pg_proc where oid = ${routine})`)

/** What a statement assumes of the catalog, as conditions that fail it before any routine runs. */
export class Guards {
  readonly followPath: boolean
  private readonly parsed = new Set<string>()
  private readonly layouts = new Set<string>()

  constructor(followPath: boolean) {
    this.followPath = followPath
  }

  /**
   * `array_eq` is found only if both sides have the very same type. COALESCE takes a domain down to its base, which
   * is all that the server's description of a column tells of it.
   */
  hasType(expression: string, type: PgType): void {
    const base = type.base ?? type
    const name = typeName(base, this.followPath)?.replace('"pg_catalog".', "")
    if (name === undefined || base.pseudo || !(base.hasArray || base.kind === "array")) return
    const value = `coalesce(${expression},null)`
    this.parsed.add(
      base.kind === "array"
        ? `array_eq(${value}, null::${name})`
        : `array_eq(array_fill(${value},null),null::${name}[])`
    )
  }

  /** Gives the SQL for the routine's oid, if the role may name its types. */
  hasSignature(name: string, types: ReadonlyArray<PgType>): string | undefined {
    const names = types.map((type) => typeName(type, this.followPath))
    if (names.includes(undefined)) return undefined
    const routine = `${quoteLiteral(`${name}(${names.join(",")})`)}::regprocedure`
    this.parsed.add(`${routine} is null`)
    return routine
  }

  /** The server parses a prepared statement again when a relation that it names as a constant changes. */
  dependsOn(type: PgType): void {
    if (type.kind === "composite") this.parsed.add(`'${type.relation}'::regclass is null`)
  }

  /** Composites inside a value are read and written by position. With `exact`, no attribute may have been added. */
  hasLayout(type: PgType, exact: boolean): void {
    for (const part of closure([type])) {
      if (part.kind === "composite" && !isBuiltin(part)) this.layouts.add(this.layoutCondition(part, exact))
    }
  }

  private layoutCondition(type: CompositeType, exact: boolean): string {
    const own = type.base ?? type
    const relation =
      this.followPath && own.visible
        ? `pg_catalog.to_regclass(${quoteLiteral(quoteIdentifier(own.name))})`
        : `'${type.relation}'::pg_catalog.oid`
    const expected = type.attributes.map(({ name, type }) => `${name} ${type.name}`).join(",")
    return (
      `pg_catalog.array_to_string(array(select attname || ' ' || (select typname from pg_catalog.pg_type t ` +
      `where t.oid = atttypid) from pg_catalog.pg_attribute where attrelid = ${relation} and attnum > 0 ` +
      `and not attisdropped order by attnum${exact ? "" : ` limit ${type.attributes.length}`}), ',') ` +
      `= ${quoteLiteral(expected)}`
    )
  }

  /** Whether every layout still holds, or `undefined` if none was asked for. */
  get layoutsHold(): string | undefined {
    return this.layouts.size === 0 ? undefined : [...this.layouts].join(" and ")
  }

  /** The planner drops the first condition after parsing it, so it costs a call nothing. The second runs once. */
  get conditions(): ReadonlyArray<string> {
    const { layoutsHold, parsed } = this
    return [
      ...(parsed.size === 0 ? [] : [`(true or ${[...parsed].join(" or ")})`]),
      ...(layoutsHold ? [orStale(layoutsHold)] : [])
    ]
  }

  get statement(): string | undefined {
    return this.layouts.size === 0 ? undefined : `select${where(this.conditions)}`
  }
}

export const where = (conditions: ReadonlyArray<string>): string =>
  conditions.length === 0 ? "" : ` where ${conditions.join(" and ")}`
