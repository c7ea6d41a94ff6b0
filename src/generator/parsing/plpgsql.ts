/**
 * Reads the blocks, branches and loops of a PL/pgSQL body, and hands the SQL in them to PostgreSQL's parser.
 *
 * libpg-query has a parser for PL/pgSQL too, but it guesses at types for lack of a catalog. So it refuses `row.field := 1`
 * on a `%ROWTYPE` and an enum in an `INTO` list, and its tree has no aliases and does not say which block declares what.
 */
import { is } from "../../internal/text/lexer.ts"
import { cutName } from "../../internal/text/names.ts"
import { readCommand, readCondition, readCursorCall, readRowSource, seesAssignment } from "./commands.ts"
import { readDeclarations } from "./declarations.ts"
import { type Fragments, Reader } from "./reader.ts"
import type { Block, Body, Handler, LoopHead, Statement, Statements } from "./tree.ts"

/** Whatever reads the tree may then recurse over statements. */
const maxDepth = 200

const readStatements = (reader: Reader): Statements => {
  if (++reader.depth > maxDepth) throw new Error("it is nested too deeply")
  const statements: Array<Statement> = []
  while (seesAssignment(reader) || !reader.sees("end", "else", "elsif", "elseif", "when", "exception")) {
    statements.push(readStatement(reader))
    reader.expect(";")
  }
  reader.depth--
  return statements
}

const readAfter = (reader: Reader, keyword: string): Statements => {
  reader.expect(keyword)
  return readStatements(reader)
}

/** `END`, the keyword that it closes, and any label. */
const readEnd = (reader: Reader, keyword?: string): void => {
  reader.expect("end")
  if (keyword !== undefined) reader.expect(keyword)
  if (reader.peek() !== undefined && !reader.sees(";")) reader.name()
}

const readBlock = (reader: Reader, label: string | undefined): Block => {
  const declarations = reader.sees("declare") ? readDeclarations(reader) : []
  const body = readAfter(reader, "begin")
  const handlers: Array<Handler> = []
  reader.accept("exception")
  while (reader.accept("when")) {
    handlers.push({ conditions: reader.list(() => readCondition(reader), "or"), body: readAfter(reader, "then") })
  }
  readEnd(reader)
  return { kind: "block", label, declarations, body, handlers }
}

const readIf = (reader: Reader): Statement => {
  const branches = []
  do branches.push({ condition: reader.expression("then"), body: readAfter(reader, "then") })
  while (reader.accept("elsif", "elseif"))
  const otherwise = reader.sees("else") ? readAfter(reader, "else") : []
  readEnd(reader, "if")
  return { kind: "if", branches, otherwise }
}

const readCase = (reader: Reader): Statement => {
  const subject = reader.sees("when") ? undefined : reader.expression("when")
  const branches = []
  while (reader.accept("when")) {
    const tests = subject ? reader.expressions("then") : [reader.expression("then")]
    branches.push({ tests, body: readAfter(reader, "then") })
  }
  const otherwise = reader.sees("else") ? readAfter(reader, "else") : undefined
  readEnd(reader, "case")
  return { kind: "case", subject, branches, otherwise }
}

const readFor = (reader: Reader): LoopHead => {
  const targets = reader.targets()
  reader.expect("in")
  // In `1..2`, the first dot is lexed as part of the number.
  const isRange = (end: number): boolean => reader.text.startsWith("..", end - 1)
  const dots = reader.find((token) => is(token, "loop") || isRange(token.end))
  const firstDot = reader.tokens[dots] ?? reader.refuse()
  if (isRange(firstDot.end)) {
    reader.accept("reverse")
    const from = reader.fragments.expression(reader.text.slice(reader.peek()!.start, firstDot.end - 1))
    reader.at = dots + 2
    const bounds = [from, reader.expression("by", "loop"), ...(reader.accept("by") ? [reader.expression("loop")] : [])]
    return { kind: "integers", variable: targets[0]!.names[0]!, bounds }
  }
  const isCursor = reader.cursors.has(cutName(reader.peek(is(reader.peek(1), ".") ? 2 : 0)?.value ?? ""))
  const source = isCursor ? readCursorCall(reader, reader.target()) : readRowSource(reader, "loop")
  return { kind: "rows", targets, source }
}

const readLoopHead = (reader: Reader): LoopHead => {
  if (reader.accept("while")) return { kind: "while", condition: reader.expression("loop") }
  if (reader.accept("for")) return readFor(reader)
  if (!reader.accept("foreach")) return { kind: "forever" }
  const targets = reader.targets()
  const slice = reader.accept("slice") ? Number(reader.take()) : 0
  reader.expect("in")
  reader.expect("array")
  return { kind: "elements", targets, slice, array: reader.expression("loop") }
}

const readStatement = (reader: Reader): Statement => {
  const label = reader.label()
  if (reader.sees("declare", "begin")) return readBlock(reader, label)
  if (reader.accept("if")) return readIf(reader)
  if (reader.accept("case")) return readCase(reader)
  if (!reader.sees("loop", "while", "for", "foreach")) return readCommand(reader)
  const loop: Statement = { kind: "loop", label, head: readLoopHead(reader), body: readAfter(reader, "loop") }
  readEnd(reader, "loop")
  return loop
}

/** Throws at a syntax error. */
export const readPlpgsql = (text: string, fragments: Fragments): Body & { readonly kind: "plpgsql" } => {
  const reader = new Reader(text, fragments)
  const options = new Map<string, string>()
  while (reader.accept("#")) options.set(reader.take(), reader.take())
  const block = readBlock(reader, reader.label())
  reader.accept(";")
  if (reader.peek() !== undefined) reader.refuse()
  return { kind: "plpgsql", block, variableConflict: options.get("variable_conflict") }
}
