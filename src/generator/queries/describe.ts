/** Asks the server for the types of a query's parameters and columns. No query is run, or even planned. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { queryJson } from "../../internal/catalog/scalarQuery.ts"
import { scalarQueryOn, type Connection } from "../../internal/driver/driver.ts"
import { serverFields } from "../../internal/driver/errorFields.ts"
import { is, type Token } from "../../internal/text/lexer.ts"
import { failure, type GeneratorError } from "../failure.ts"
import { placeIn, type QuerySource } from "./files.ts"
import type { Use } from "./parameters.ts"

export interface Typed {
  readonly name: string
  readonly type: number
}

export interface Query extends QuerySource {
  /** With `$1` and on, in the order of `parameters`. */
  readonly sql: string
  readonly parameters: ReadonlyArray<Typed>
  /** `undefined` where the server cannot describe them, as for `SHOW`. */
  readonly columns: ReadonlyArray<Typed> | undefined
  /** That which its names were resolved by. */
  readonly searchPath: string
}

type Failure = GeneratorError | SqlError

const writing = ["insert", "update", "delete", "merge"]

const outermost = (tokens: ReadonlyArray<Token>): ReadonlyArray<Token> => {
  let depth = 0
  return tokens.filter((token) => (depth += is(token, "(") ? 1 : is(token, ")") ? -1 : 0) === 0)
}

/** The verb of a statement that writes, which follows any `WITH` list. */
const writingVerb = ({ tokens }: QuerySource): Token | undefined =>
  outermost(tokens).find(
    (token, i, all) => is(token, ...writing) && (i === 0 || (is(all[0], "with") && is(all[i - 1], ")")))
  )

/** A statement that writes and gives rows cannot be a subquery, so it is described by an empty temporary table. */
const needsTable = (source: QuerySource): boolean => {
  const { tokens } = source
  if (writingVerb(source)) return outermost(tokens).some((token) => is(token, "returning"))
  return is(tokens[0], "with") && tokens.some((token, i) => is(token, ...writing) && is(tokens[i - 1], "(", ")"))
}

/** A read-only transaction refuses `FOR UPDATE` and its relatives, even where no row is read. */
export const needsWriting = (source: QuerySource): boolean =>
  needsTable(source) ||
  source.tokens.some((token, i, all) => is(token, "for") && is(all[i + 1], "update", "share", "no", "key"))

interface Edit {
  readonly start: number
  readonly end: number
  readonly text: string
}

interface Rendered {
  readonly sql: string
  /** From an offset in `sql` to one in the file. */
  readonly origin: (offset: number) => number
}

const render = ({ file, tokens }: QuerySource, edits: ReadonlyArray<Edit>, before = "", after = ""): Rendered => {
  const [first, last] = [tokens[0]!.start, tokens.at(-1)!.end]
  const all = [{ start: first, end: first, text: before }, ...edits, { start: last, end: last, text: after }]
  const pieces: Array<{ readonly at: number; readonly origin: number; readonly length: number }> = []
  let [sql, from] = ["", first]
  for (const { end, start, text } of all.toSorted((a, b) => a.start - b.start)) {
    pieces.push({ at: sql.length, origin: from, length: start - from })
    // `limit:n` must not become the name `limit$1`.
    const gap = text.startsWith("$") && start > from && /[\w$\u0080-\uffff]/.test(file.text[start - 1]!) ? " " : ""
    sql += file.text.slice(from, start) + gap + text
    from = end
  }
  const origin = (offset: number): number => {
    const piece = pieces.findLast(({ at }) => at <= offset)!
    return piece.origin + Math.min(offset - piece.at, piece.length)
  }
  return { sql, origin }
}

const replacing = (uses: ReadonlyArray<Use>, textOf: (use: Use) => string): ReadonlyArray<Edit> =>
  uses.map((use) => ({ ...use, text: textOf(use) }))

/** Sends SQL that holds the user's, and places the server's complaint in the file. */
const send = (
  connection: Connection,
  source: QuerySource,
  { origin, sql }: Rendered,
  names: ReadonlyArray<string> = []
): Effect.Effect<ReadonlyArray<Typed>, Failure> =>
  connection.queryTextValues(sql, [], false).pipe(
    Effect.map(({ fields }) => fields.map(({ dataTypeId, name }) => ({ name, type: dataTypeId }))),
    Effect.mapError((error) => {
      const fields = serverFields(error)
      if (fields === undefined) return error
      const blamed = source.uses.find(({ name }) => name === names[Number(/\$(\d+)/.exec(fields.message)?.[1]) - 1])
      // The server counts characters, not UTF-16 units.
      const offset = fields.position
        ? origin([...sql].slice(0, Number(fields.position) - 1).join("").length)
        : (blamed ?? source.tokens[0]!).start
      const message = blamed ? fields.message.replace(/\$\d+/, () => `:${blamed.name}`) : fields.message
      const hint =
        blamed && ["42P18", "42P08"].includes(fields.code)
          ? `Cast it, as in :${blamed.name}::text`
          : fields.code === "42703" && source.file.text.endsWith("[:", offset)
            ? "This is a slice. A parameter in a subscript needs parentheses, as in a[(:i)]"
            : fields.hint
      return failure(`${placeIn(source.file, offset)}: ${message}${hint ? `. ${hint}` : ""}`)
    })
  )

/** A statement that cannot be prepared has only its syntax checked, by a block that returns before it. */
const describeUtility = Effect.fnUntraced(function* (
  connection: Connection,
  source: QuerySource
): Effect.fn.Return<Pick<Query, "sql" | "parameters" | "columns">, Failure> {
  const { file, tokens, uses } = source
  let quote = "$simpycity$"
  while (file.text.includes(quote)) quote = quote.replace(/\$$/, "_$$")
  const edits = replacing(uses, () => " null")
  yield* send(connection, source, render(source, edits, `do ${quote} begin return; `, `; end ${quote}`))
  if (uses[0] !== undefined) {
    const advice = is(tokens[0], "call") ? "The procedure has a callable of its own" : "Put it in a function"
    const verb = tokens[0]!.value.toUpperCase()
    return yield* failure(`${placeIn(file, uses[0].start)}: ${verb} can have no parameters in a query. ${advice}`)
  }
  return { sql: render(source, []).sql, parameters: [], columns: is(tokens[0], "show", "explain") ? undefined : [] }
})

const parameterTypesSql = `
select json_agg(json_build_array(type::oid::int8, format_type(type, -1)) order by i)
from pg_catalog.pg_prepared_statements, unnest(parameter_types) with ordinality as parameter (type, i)
where name = 'simpycity_query'`

const columnsOf = Effect.fnUntraced(function* (
  connection: Connection,
  source: QuerySource,
  nulls: ReadonlyArray<Edit>
): Effect.fn.Return<ReadonlyArray<Typed>, Failure> {
  const verb = writingVerb(source)
  const run = (sql: string): Effect.Effect<ReadonlyArray<Typed>, Failure> =>
    send(connection, source, { sql, origin: () => source.tokens[0]!.start })
  if (!needsTable(source)) {
    if (verb) return []
    const empty = render(source, nulls, "select * from (select * from (", ") q offset 0) r where false")
    return yield* send(connection, source, empty)
  }
  const opening = `${verb === source.tokens[0] ? "with" : ","} simpycity_rows as (`
  const edits = verb ? [{ start: verb.start, end: verb.start, text: opening }, ...nulls] : nulls
  const closing = `${verb ? ") select * from simpycity_rows" : ""} with no data`
  yield* run("savepoint simpycity_query")
  yield* send(connection, source, render(source, edits, "create temporary table simpycity_query as ", closing))
  return yield* Effect.tap(run("select * from pg_temp.simpycity_query"), run("rollback to simpycity_query"))
})

const describePreparable = Effect.fnUntraced(function* (
  connection: Connection,
  source: QuerySource
): Effect.fn.Return<Pick<Query, "sql" | "parameters" | "columns">, Failure> {
  const { uses } = source
  const queryScalar = scalarQueryOn(connection, false)
  const names = [...new Set(uses.map(({ name }) => name))]
  const numbered = ({ name }: Use): string => `$${names.indexOf(name) + 1}`
  // In `:id is null or id = :id` the server gives up at the first use, so it is shown only the second.
  const isEarly = (use: Use): boolean =>
    use.tested && (uses.find(({ name, tested }) => name === use.name && !tested)?.start ?? 0) > use.start
  const telling = replacing(uses, (use) => (isEarly(use) ? " null" : numbered(use)))
  yield* send(connection, source, render(source, telling, "prepare simpycity_query as "), names)
  const types = yield* queryJson<[oid: number, name: string], SqlError>(queryScalar, parameterTypesSql)
  yield* queryScalar("deallocate simpycity_query", [])

  const castOf = ({ name }: Use): string => `::${types[names.indexOf(name)]![1]}`
  const settled = replacing(uses, (use) => numbered(use) + (isEarly(use) ? castOf(use) : ""))
  const nulls = replacing(uses, (use) => ` (null${castOf(use)})`)
  return {
    sql: render(source, settled).sql,
    parameters: names.map((name, i) => ({ name, type: types[i]![0] })),
    columns: yield* columnsOf(connection, source, nulls)
  }
})

/** Needs a transaction, which may be read-only unless a query `needsWriting`. */
export const describeQueries = Effect.fnUntraced(function* (
  connection: Connection,
  sources: ReadonlyArray<QuerySource>
): Effect.fn.Return<ReadonlyArray<Query>, Failure> {
  const pathSql = "select string_agg(quote_ident(name), ', ') from unnest(current_schemas(false)) name"
  const searchPath = (yield* scalarQueryOn(connection, false)(pathSql, [])) ?? ""
  return yield* Effect.forEach(sources, (source) => {
    const preparable = is(source.tokens[0], "select", "values", "table", "with", "(", ...writing)
    const described = (preparable ? describePreparable : describeUtility)(connection, source)
    return Effect.map(described, (found) => ({ ...source, ...found, searchPath }))
  })
})
