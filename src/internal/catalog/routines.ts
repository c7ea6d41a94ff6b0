/** Functions and procedures as the catalog describes them. */
import * as Effect from "effect/Effect"
import { displayName, type QualifiedName, quoteName, type RoutineName } from "../text/identifiers.ts"
import { formatList } from "../text/literals.ts"
import type { ScalarQuery } from "./scalarQuery.ts"
import { queryWithTypes, type WithTypes } from "./loadTypes.ts"
import { isBuiltin, type NamedTypes, type PgType } from "./types.ts"

export interface Parameter {
  readonly name: string | undefined
  readonly type: PgType
  readonly input: boolean
  readonly output: boolean
  readonly variadic: boolean
  /** The SQL of its default. */
  readonly default: string | undefined
}

export interface Routine {
  readonly oid: number
  readonly schema: string
  readonly name: string
  readonly kind: "function" | "procedure" | "aggregate" | "window"
  readonly parameters: ReadonlyArray<Parameter>
  readonly returns: PgType
  readonly returnsSet: boolean
  readonly strict: boolean
  readonly volatile: boolean
  readonly immutable: boolean
  /** The role of the look-up has EXECUTE on it, and USAGE on its schema. */
  readonly executable: boolean
}

interface RoutineRow extends Omit<Routine, "parameters" | "returns"> {
  readonly returns: number
  readonly parameters: ReadonlyArray<
    readonly [name: string | null, type: number, mode: string, fallback: string | null]
  > | null
}

/** A role that only logs in, and takes another for each request, may do what those may. */
const executableSql = `
  has_function_privilege(p.oid, 'EXECUTE') and has_schema_privilege(p.pronamespace, 'USAGE')
  or current_user = session_user and exists (select from pg_catalog.pg_roles r where pg_has_role(r.oid, 'MEMBER')
    and has_function_privilege(r.oid, p.oid, 'EXECUTE') and has_schema_privilege(r.oid, p.pronamespace, 'USAGE'))`

/** As `needsNaturalTypes`. Only then are names looked up, because a name in a forbidden schema is an error. */
const needsNamesSql = `
  exists (select from pg_catalog.pg_type where oid = any(p.types) and typtype = 'p' and typname ~ '^(any|_?record$)')
  or p.prokind = 'f' and p.prorettype = 'pg_catalog.record'::regtype and not coalesce(p.proargmodes && '{o,b,t}', false)`

/** `$1` is the names of types, and the condition has the other parameters. */
const routinesSql = (condition: string): string => `
with p as materialized (
  select p.*, n.nspname, coalesce(p.proallargtypes, p.proargtypes::oid[]) as types
  from pg_catalog.pg_proc p join pg_catalog.pg_namespace n on n.oid = p.pronamespace
  where ${condition}
)
select coalesce(json_agg(found), '[]'), array(select unnest(types || prorettype) from p),
  case when exists (select from p where ${needsNamesSql}) then $1::text[] end
from (
  select p.oid::int8, p.nspname as schema, p.proname as name,
    case p.prokind when 'p' then 'procedure' when 'a' then 'aggregate' when 'w' then 'window' else 'function' end as kind,
    p.prorettype::int8 as returns, p.proretset as "returnsSet", p.proisstrict as strict, p.provolatile = 'v' as volatile,
    p.provolatile = 'i' as immutable,
    ${executableSql} as executable,
    (select json_agg(json_build_array(nullif(p.proargnames[i], ''), type::int8, coalesce(p.proargmodes[i], 'i'),
        case when p.pronargdefaults > 0 then pg_get_function_arg_default(p.oid, i::int) end) order by i)
      from unnest(p.types) with ordinality a(type, i)) as parameters
  from p
) found`

const routinesIn = ({ typeOf, value }: WithTypes<ReadonlyArray<RoutineRow>>): ReadonlyArray<Routine> =>
  value.map((row): Routine => ({
    ...row,
    returns: typeOf(row.returns),
    parameters: (row.parameters ?? []).map(([name, type, mode, fallback]) => ({
      name: name ?? undefined,
      type: typeOf(type),
      input: "ibv".includes(mode),
      output: "obt".includes(mode),
      variadic: mode === "v",
      default: fallback ?? undefined
    }))
  }))

const overloadsSql = routinesSql(`p.proname = $2::name and case when $3::name is null then pg_function_is_visible(p.oid)
  when $3::name = 'pg_temp' then n.oid = pg_my_temp_schema() else n.nspname = $3::name end`)

/** Every routine that the name can mean under the current `search_path`, and these types too if one of them is polymorphic. */
export const loadOverloads = <E>(
  queryScalar: ScalarQuery<E>,
  name: QualifiedName,
  typeNames: ReadonlyArray<string>
): Effect.Effect<{ readonly overloads: ReadonlyArray<Routine>; readonly named: NamedTypes }, E> =>
  Effect.map(
    queryWithTypes<ReadonlyArray<RoutineRow>, E>(queryScalar, overloadsSql, [
      formatList(typeNames),
      name.name,
      name.schema ?? null
    ]),
    (answer) => ({ overloads: routinesIn(answer), named: answer.named })
  )

/** Every routine of these schemas, with the comments on their types. */
export const loadSchemas = <E>(
  queryScalar: ScalarQuery<E>,
  schemas: ReadonlyArray<string>
): Effect.Effect<ReadonlyArray<Routine>, E> =>
  Effect.map(
    queryWithTypes<ReadonlyArray<RoutineRow>, E>(
      queryScalar,
      routinesSql("n.nspname = any($2::name[])"),
      [null, formatList(schemas)],
      true
    ),
    routinesIn
  )

export const inputsOf = (routine: Routine): ReadonlyArray<Parameter> => routine.parameters.filter(({ input }) => input)

export const outputsOf = (routine: Routine): ReadonlyArray<Parameter> =>
  routine.parameters.filter(({ output }) => output)

const argumentTypesOf = (routine: Routine): string =>
  inputsOf(routine)
    .map(({ type }) => type.display)
    .join(", ")

/** `app.send(text, jsonb)`, which a declaration accepts as its name. */
export const signatureOf = (routine: Routine): string => `${displayName(routine)}(${argumentTypesOf(routine)})`

const keywordTypes = new Map([
  ["int4", "int"],
  ["numeric", "decimal"]
])

/** The usual ways to write a type. As a keyword, `char` is not the type of that name. */
const spellingsOf = (type: PgType): ReadonlyArray<string | undefined> => {
  if (type.kind === "array" && !type.base) return spellingsOf(type.element).map((name) => name && `${name}[]`)
  const bare = type.visible && type.name !== "char" ? displayName({ schema: undefined, name: type.name }) : undefined
  return [type.display, bare, isBuiltin(type) ? keywordTypes.get(type.name) : undefined]
}

const isSpelledBy = (routine: Routine, spelled: ReadonlyArray<string>): boolean => {
  const inputs = inputsOf(routine)
  return inputs.length === spelled.length && inputs.every(({ type }, i) => spellingsOf(type).includes(spelled[i]))
}

/** The overload with these argument types. The server is asked only about unusual spellings. */
export const findBySignature = Effect.fnUntraced(function* <E>(
  queryScalar: ScalarQuery<E>,
  name: RoutineName,
  overloads: ReadonlyArray<Routine>
): Effect.fn.Return<Routine | undefined, E> {
  const types = name.argumentTypes?.split(",").map((type) => type.trim()) ?? []
  const spelled =
    overloads.find((routine) => argumentTypesOf(routine) === name.argumentTypes) ??
    overloads.find((routine) => isSpelledBy(routine, types))
  if (spelled !== undefined) return spelled
  const oid = yield* queryScalar("select to_regprocedure($1)::oid", [`${quoteName(name)}(${name.argumentTypes})`])
  return overloads.find((routine) => routine.oid === Number(oid))
})
