/** Turns bodies, statements and expressions into their parsed form. Only this file loads libpg-query. */
import * as Effect from "effect/Effect"
import type { Node, ParseResult, SelectStmt } from "libpg-query"
import * as V8 from "node:v8"
import { explain } from "../../internal/core/refusal.ts"
import { itemsOf } from "./nodes.ts"
import { readPlpgsql } from "./plpgsql.ts"
import type { Block, Body } from "./tree.ts"

export interface Source {
  readonly language: string
  /** The body as the catalog has it: quoted text, or `BEGIN ATOMIC … END`, or `RETURN …`. */
  readonly source: string
  readonly parameters?: ReadonlyArray<{ readonly name: string | null; readonly mode: string }>
}

export interface Parser {
  /** Never fails, and parses each object once. Give the text of a query or view as a body in the language `sql`. */
  readonly body: (routine: Source) => Body
  /** A list of expressions, such as the catalog prints for defaults. `undefined` if it cannot be parsed. */
  readonly expressions: (sql: string) => ReadonlyArray<Node> | undefined
}

type Parse = (sql: string) => ReadonlyArray<Node>

const nullConstant: Node = { A_Const: { isnull: true } }

const select = (val: Node): Node => ({ SelectStmt: { targetList: [{ ResTarget: { val } }], op: "SETOP_NONE" } })

const valuesOf = ({ targetList = [] }: SelectStmt): ReadonlyArray<Node> =>
  targetList.flatMap((target) => ("ResTarget" in target && target.ResTarget.val) || [])

const parseSelect = (parse: Parse, list: string): SelectStmt => {
  const [node] = parse(`select ${list}`)
  return node && "SelectStmt" in node ? node.SelectStmt : {}
}

/** An expression of PL/pgSQL is all that may follow `SELECT`. One with a `FROM` or the like is given as a subquery. */
const parseExpression = (parse: Parse, sql: string): Node => {
  const query = parseSelect(parse, sql)
  const [value, another] = valuesOf(query)
  const isBare = Object.keys(query).every((key) => ["targetList", "limitOption", "op"].includes(key))
  return value && !another && isBare
    ? value
    : { SubLink: { subLinkType: "EXPR_SUBLINK", subselect: { SelectStmt: query } } }
}

/** Beside named parameters, the server prints one that has no name as `""`. If only one has none, it must be that. */
const numbered = ({ parameters = [], source }: Source): string => {
  const names = parameters.filter(({ mode }) => "ibv".includes(mode)).map(({ name }) => name)
  const index = names.indexOf(null)
  const number = (): string => {
    if (index === names.lastIndexOf(null)) return `$${index + 1}`
    throw new Error("the server prints its unnamed parameters all alike")
  }
  const unnamed = /'[^']*'|(?:(?:"(?:[^"]|"")+"|[\w$]+)\.)?""(?!")|"(?:[^"]|"")+"/g
  return source.replace(unnamed, (found) => (/^(?!').*(?:^|\.)""$/s.test(found) ? number() : found))
}

const parseSqlBody = (parse: Parse, routine: Source): ReadonlyArray<Node> => {
  if (!/^(?:BEGIN ATOMIC|RETURN)\s/.test(routine.source)) return parse(routine.source)
  const [node] = parse(`create function f() ${numbered(routine)}`)
  const body = node && "CreateFunctionStmt" in node ? node.CreateFunctionStmt.sql_body : undefined
  return (body && "ReturnStmt" in body ? [body] : itemsOf(itemsOf(body)[0])).map((statement) =>
    "ReturnStmt" in statement ? select(statement.ReturnStmt.returnval ?? nullConstant) : statement
  )
}

const parseBody = (parse: Parse, routine: Source): Body => {
  const { language, source } = routine
  const refused: Array<string> = []
  let reason: string | undefined
  const orElse = <A>(fallback: A, sql: string, read: () => A): A => {
    try {
      return read()
    } catch (thrown) {
      reason ??= explain(thrown)
      refused.push(sql)
      return fallback
    }
  }
  const body = orElse<Body | undefined>(undefined, source, () => {
    if (language === "sql") return { kind: "sql", statements: parseSqlBody(parse, routine) }
    if (language !== "plpgsql") return { kind: "foreign", language }
    return readPlpgsql(source, {
      statement: (sql) => orElse(select(nullConstant), sql, () => parse(sql)[0]!),
      expression: (sql) => orElse(nullConstant, sql, () => parseExpression(parse, sql))
    })
  })
  const partial: Block | undefined = body?.kind === "plpgsql" ? body.block : undefined
  return reason === undefined ? body! : { kind: "unreadable", reason, partial, refused }
}

const makeParser = (parseSync: (sql: string) => ParseResult): Parser => {
  const parse: Parse = (sql) =>
    sql.trim() === "" ? [] : (parseSync(sql).stmts ?? []).flatMap(({ stmt }) => stmt ?? [])
  const bodies = new WeakMap<Source, Body>()
  return {
    body: (routine) => {
      if (!bodies.has(routine)) bodies.set(routine, parseBody(parse, routine))
      return bodies.get(routine)!
    },
    expressions: (sql) => {
      try {
        return valuesOf(parseSelect(parse, sql))
      } catch {
        return undefined
      }
    }
  }
}

/** V8 would spend seconds and 400 MB optimising the parser's one huge function, and Node waits for that before it exits. */
const keepUnoptimised = (): void => {
  if (process.versions["bun"] ?? process.versions["deno"]) return
  V8.setFlagsFromString("--no-wasm-dynamic-tiering --no-wasm-tier-up")
}

/** The import is late because it compiles 2 MB of WebAssembly, which the other commands do not need. */
export const loadParser: Effect.Effect<Parser> = Effect.promise(async () => {
  keepUnoptimised()
  const { loadModule, parseSync } = await import("libpg-query")
  await loadModule()
  return makeParser(parseSync)
})

/** The same words from every inference, so that a run says them once. */
export const unreadableWarning = (routine: string, reason: string): string =>
  `${routine} could not be parsed (${reason}), so less is inferred of it`
