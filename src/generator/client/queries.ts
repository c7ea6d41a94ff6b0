/** The callables for the queries of query files. */
import * as Path from "node:path"
import type { TypeIndex } from "../../internal/catalog/types.ts"
import { groupBy } from "../../internal/core/records.ts"
import { refuse } from "../../internal/core/refusal.ts"
import { is, tokenize } from "../../internal/text/lexer.ts"
import { camelCase, keysFor } from "../emit/naming.ts"
import type { Inferred, Nulls } from "../inference/nulls/index.ts"
import type { Export } from "../names/assign.ts"
import type { Query } from "../queries/describe.ts"
import { placeIn } from "../queries/files.ts"
import { parseQueryTags } from "../tags.ts"
import { type Callable, isNamed, outputsWith, unproved, type Warn } from "./callable.ts"

/** No schema can have this name. */
export const queriesModule = ""

export const placeOf = ({ file, tokens }: Query): string => placeIn(file, tokens[0]!.start)

/** Below the negated oid of any relation. */
export const queryOid = (index: number): number => -(2 ** 32) - index

/** In a statement with no `$1`, `Raw` would take `%s` and `%(a)s` for placeholders. */
const withoutPlaceholders = (sql: string): string =>
  tokenize(sql)
    .filter((token) => is(token, "%") && /^[s(]/.test(sql.charAt(token.end)))
    .reduceRight((text, { end }) => `${text.slice(0, end)} ${text.slice(end)}`, sql)

export const inferredOf = ({ parameters, searchPath, sql }: Query, nulls: Nulls): Inferred =>
  nulls.ofStatement(
    sql,
    parameters.map(({ type }) => type),
    searchPath
  )

const queryCallable = (
  query: Query,
  name: Export,
  oid: number,
  typeOf: TypeIndex,
  nulls: Nulls | undefined
): Callable => {
  const { comments, heading, parameters, sql } = query
  const subject = placeOf(query)
  const tags = { ...parseQueryTags(comments), text: parseQueryTags(heading).text }
  const argumentKeys = keysFor(parameters.map(({ name }) => name))
  const proved = nulls && inferredOf(query, nulls)
  const args = parameters.map((parameter, i) => {
    const field = { name: parameter.name, key: argumentKeys[i]!, type: typeOf(parameter.type) }
    return {
      ...field,
      nullable: !field.type.notNull && (isNamed(tags.nullable, field) || (proved?.acceptsNull[i] ?? true))
    }
  })

  const columns = (query.columns ?? []).map(({ name, type }) => ({ name, type: typeOf(type) }))
  const hasRows = query.columns === undefined || columns.some(({ type }) => type.kind !== "void")
  const cardinality = tags.cardinality ?? (hasRows ? "many" : "void")
  if (!hasRows && cardinality !== "void") refuse(`${subject}: the query has @${cardinality}, but it gives no columns`)
  const names = cardinality === "void" ? [] : columns.map(({ name }) => name)
  const twin = names.find((name, i) => names.indexOf(name) < i)
  if (twin !== undefined) refuse(`${subject}: several columns are named ${twin}. Give them aliases`)
  const fields = proved?.result(args.map(({ nullable }) => nullable)).fields
  const proofs = fields?.length === columns.length ? fields : []
  const outputs = outputsWith(
    tags,
    keysFor(names).map((key, i) => ({ ...columns[i]!, key, proof: proved && (proofs[i] ?? unproved) }))
  )
  const text = parameters.length === 0 ? withoutPlaceholders(sql) : sql
  return { name, subject, oid, source: "Raw", text, cardinality, tags, args, outputs }
}

/** Files of one name in several folders all get their folder in front. */
export const queryCallables = (
  queries: ReadonlyArray<Query>,
  typeOf: TypeIndex,
  nulls: Nulls | undefined,
  warn: Warn
): ReadonlyArray<Callable> => {
  const named = queries.map((query, i) => {
    const { name: given, warnings } = parseQueryTags(query.comments)
    for (const warning of warnings) warn(`${placeOf(query)} ${warning}`)
    const { stem } = query.file
    return { query, oid: queryOid(i), given, key: given ?? stem, plain: camelCase(Path.posix.basename(stem)) }
  })
  for (const [key, [first, second]] of groupBy(named, ({ key }) => key)) {
    if (second) refuse(`${placeOf(second.query)}: the query at ${placeOf(first!.query)} is named ${key} too`)
  }
  const sharing = groupBy(named, ({ given, plain }) => given ?? plain)
  return named
    .toSorted((a, b) => Number(!a.given) - Number(!b.given))
    .map(({ given, key, oid, plain, query }) => {
      const wanted = [...(sharing.get(plain)?.length === 1 ? [plain] : []), camelCase(query.file.stem)]
      const name: Export = { section: "queries", key, module: queriesModule, given, wanted }
      return queryCallable(query, name, oid, typeOf, nulls)
    })
}
