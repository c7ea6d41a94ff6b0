/** What an expression can run besides users' routines by name: built-in functions, users' operators and their casts. */
import type * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../../internal/catalog/scalarQuery.ts"

/** All the overloads of one name in `pg_catalog`. */
export interface Builtin {
  readonly name: string
  /** Each gives NULL when an argument is NULL. */
  readonly strict: boolean
  /** One is an aggregate. */
  readonly aggregate: boolean
  /** One returns a set. */
  readonly returnsSet: boolean
  /** One was put there by a user or an extension. */
  readonly extended: boolean
  /** The types that they return. */
  readonly returns: ReadonlyArray<number>
}

export interface Operator {
  readonly schema: string
  readonly name: string
  readonly routine: number
  /** One type for a prefix operator, else two. */
  readonly operands: ReadonlyArray<number>
  /** A B-tree sorts by it or by its negation. */
  readonly sorts: boolean
}

/** An implicit cast, by any means. */
export type Coercion = Pick<Cast, "source" | "target">

/** A cast by a function. */
export interface Cast {
  readonly source: number
  readonly target: number
  readonly routine: number
  /** The server applies it without being asked, at least in an assignment. */
  readonly automatic: boolean
  /** It does so in any expression. */
  readonly implicit: boolean
}

/** The oids of what initdb made are below 16384. */
const builtinsSql = `
select json_agg(found) from (
  select proname as name, bool_and(proisstrict and prokind = 'f' and provariadic = 0) as strict, bool_or(prokind = 'a') as aggregate,
    bool_or(proretset) as "returnsSet", bool_or(oid >= 16384) as extended,
    array_agg(distinct prorettype::int8) as returns
  from pg_proc where pronamespace = 'pg_catalog'::regnamespace group by proname
) found`

const operatorsSql = `
select json_agg(json_build_object('schema', nspname, 'name', oprname, 'routine', oprcode::oid::int8,
  'operands', array_remove(array[oprleft, oprright]::int8[], 0::int8),
  'sorts', exists (select from pg_amop join pg_am a on a.oid = amopmethod where amopopr in (o.oid, oprnegate) and amname = 'btree')))
from pg_operator o join pg_namespace n on n.oid = oprnamespace where o.oid >= 16384 and oprcode::oid <> 0`

/** Without the one that comes with each range type. */
const castsSql = `
select json_agg(json_build_object('source', castsource::int8, 'target', casttarget::int8, 'routine', castfunc::int8,
  'automatic', castcontext <> 'e', 'implicit', castcontext = 'i'))
from pg_cast join pg_proc p on p.oid = castfunc where pg_cast.oid >= 16384 and prosrc <> 'multirange_constructor1'`

const coercionsSql = `
select json_agg(json_build_object('source', castsource::int8, 'target', casttarget::int8))
from pg_cast where oid >= 16384 and castcontext = 'i'`

export const loadBuiltins = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<Builtin>, E> =>
  queryJson(queryScalar, builtinsSql)

export const loadOperators = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<Operator>, E> =>
  queryJson(queryScalar, operatorsSql)

export const loadCasts = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<Cast>, E> =>
  queryJson(queryScalar, castsSql)

export const loadCoercions = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<Coercion>, E> =>
  queryJson(queryScalar, coercionsSql)
