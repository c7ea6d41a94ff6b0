/** Reads the statements of PL/pgSQL that hold no other statement, each up to its semicolon. */
import type { Node } from "libpg-query"
import { is, isName } from "../../internal/text/lexer.ts"
import { stringOf } from "./nodes.ts"
import type { Reader } from "./reader.ts"
import type { Into, RowSource, Statement, Target } from "./tree.ts"

const optional = (reader: Reader): Node | undefined => (reader.sees(";") ? undefined : reader.expression())

const readInto = (reader: Reader): Into | undefined =>
  reader.accept("into") ? { strict: reader.accept("strict") !== undefined, targets: reader.targets() } : undefined

const readUsing = (reader: Reader, stop: string): ReadonlyArray<Node> =>
  reader.accept("using") ? reader.expressions(stop) : []

/** A query or `EXECUTE`, up to `stop`. */
export const readRowSource = (reader: Reader, stop = ";"): RowSource =>
  reader.accept("execute")
    ? { kind: "dynamic", text: reader.expression("using", stop), parameters: readUsing(reader, stop) }
    : { kind: "query", query: reader.fragments.statement(reader.textUntil(stop)) }

/** The arguments that a declared cursor is opened with. */
export const readCursorCall = (reader: Reader, cursor: Target): RowSource => {
  const readArgument = (): Node => {
    if (is(reader.peek(1), ":=", "=>")) reader.at += 2
    return reader.expression(",")
  }
  const values = reader.accept("(") ? reader.list(readArgument) : []
  reader.accept(")")
  return { kind: "cursor", cursor, arguments: values }
}

/** `sqlstate '…'` or a condition's name. */
export const readCondition = (reader: Reader): string => {
  reader.accept("sqlstate")
  return reader.take()
}

const readRaise = (reader: Reader): Statement => {
  if (reader.sees(";")) return { kind: "reraise" }
  const level = reader.accept("exception", "warning", "notice", "info", "log", "debug") ?? "exception"
  const format = reader.peek()?.kind === "string" ? stringOf(reader.expression(",", "using")) : undefined
  const values = reader.accept(",") ? reader.expressions("using") : []
  const condition = reader.sees("using", ";") ? undefined : readCondition(reader)
  const readOption = (): [string, Node] => {
    const name = reader.take()
    reader.expect("=", ":=")
    return [name, reader.expression(",")]
  }
  const options = new Map(reader.accept("using") ? reader.list(readOption) : [])
  return { kind: "raise", level, condition, format, arguments: values, options }
}

const readExecute = (reader: Reader): Statement => {
  const text = reader.expression("into", "using")
  const before = readInto(reader)
  const parameters = readUsing(reader, "into")
  return { kind: "run", source: { kind: "dynamic", text, parameters }, into: before ?? readInto(reader) }
}

const readDiagnostics = (reader: Reader): Statement => {
  reader.accept("current", "stacked")
  reader.expect("diagnostics")
  const items = reader.list(() => {
    const target = reader.target()
    reader.expect("=", ":=")
    return { target, item: reader.take() }
  })
  return { kind: "diagnostics", items }
}

const readOpen = (reader: Reader): Statement => {
  const cursor = reader.target()
  while (reader.accept("no", "scroll"));
  return { kind: "open", cursor, source: reader.accept("for") ? readRowSource(reader) : readCursorCall(reader, cursor) }
}

const readFetch = (reader: Reader): Statement => {
  while (reader.accept("next", "prior", "first", "last", "absolute", "relative", "forward", "backward", "all"));
  const from = reader.find((token) => is(token, "from", "in"))
  const count = from > reader.at && is(reader.tokens[from], "from", "in") ? reader.expression("from", "in") : undefined
  reader.accept("from", "in")
  return { kind: "fetch", cursor: reader.target(), count, targets: readInto(reader)?.targets ?? [] }
}

const readJump = (reader: Reader, kind: "exit" | "continue"): Statement => ({
  kind,
  label: reader.sees("when", ";") ? undefined : reader.name(),
  condition: reader.accept("when") ? reader.expression() : undefined
})

const readTransactionEnd = (reader: Reader, kind: "commit" | "rollback"): Statement => {
  while (reader.accept("and", "no", "chain"));
  return { kind }
}

const run = (reader: Reader, sql: string, into?: Into): Statement => ({
  kind: "run",
  source: { kind: "query", query: reader.fragments.statement(sql) },
  into
})

/** A routine defined here may have semicolons in its `BEGIN ATOMIC`. */
const endOfSql = (reader: Reader): number => {
  const { tokens } = reader
  const creates = reader.sees("create")
  let [end, depth] = [reader.at, 0]
  for (; end < tokens.length && (depth > 0 || !is(tokens[end], ";")); end++) {
    if (is(tokens[end], "(") || (creates && is(tokens[end], "atomic", "case"))) depth++
    else if (is(tokens[end], ")") || (creates && is(tokens[end], "end"))) depth--
  }
  return end
}

/** As in PL/pgSQL, any `INTO` that SQL itself does not need names the targets, wherever it stands. */
const readSql = (reader: Reader): Statement => {
  const { at: start, tokens } = reader
  const end = endOfSql(reader)
  let into = reader.sees("import") ? end : start
  while (into < end && !(is(tokens[into], "into") && !is(tokens[into - 1], "insert", "merge"))) into++
  const before = reader.textTo(into)
  const targets = readInto(reader)
  return run(reader, reader.at < end ? `${before} ${reader.textTo(end)}` : before, targets)
}

const commands = new Map<string, (reader: Reader) => Statement>(
  Object.entries({
    assert: (reader) => ({
      kind: "assert",
      condition: reader.expression(","),
      message: reader.accept(",") ? reader.expression() : undefined
    }),
    close: (reader) => ({ kind: "close", cursor: reader.target() }),
    commit: (reader) => readTransactionEnd(reader, "commit"),
    continue: (reader) => readJump(reader, "continue"),
    execute: readExecute,
    exit: (reader) => readJump(reader, "exit"),
    fetch: readFetch,
    get: readDiagnostics,
    move: readFetch,
    null: () => ({ kind: "null" }),
    open: readOpen,
    perform: (reader) => run(reader, `select ${reader.sees(";") ? "" : reader.textUntil()}`),
    raise: readRaise,
    return: (reader) =>
      reader.accept("query")
        ? { kind: "returnQuery", source: readRowSource(reader) }
        : { kind: reader.accept("next") ? "returnNext" : "return", value: optional(reader) },
    rollback: (reader) => readTransactionEnd(reader, "rollback")
  } satisfies Record<string, (reader: Reader) => Statement>)
)

/** Most keywords of PL/pgSQL may also name a variable. */
export const seesAssignment = (reader: Reader): boolean =>
  (isName(reader.peek()) || reader.peek()?.kind === "parameter") &&
  (is(reader.peek(1), ":=", "=", "[") || (is(reader.peek(1), ".") && isName(reader.peek(2))))

export const readCommand = (reader: Reader): Statement => {
  if (seesAssignment(reader)) {
    const target = reader.target()
    reader.expect(":=", "=")
    return { kind: "assign", target, value: reader.expression() }
  }
  const command = reader.peek()?.kind === "word" ? commands.get(reader.peek()!.value) : undefined
  if (command === undefined) return readSql(reader)
  reader.take()
  return command(reader)
}
