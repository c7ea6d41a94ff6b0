/** Follows the statements of a routine's body. */
import type { Node } from "libpg-query"
import { parseSearchPath } from "../../catalog/names.ts"
import { namesOf, unlessTooDeep, walk } from "../../parsing/nodes.ts"
import { unreadableWarning } from "../../parsing/parser.ts"
import type { Block, Body, RowSource, Statement, Statements } from "../../parsing/tree.ts"
import { type Definition, isInput } from "../../snapshot.ts"
import type { Analysis, Scope } from "./analysis.ts"
import { raise } from "./calls.ts"
import { declaredFailures } from "./declared.ts"
import { evaluate } from "./evaluate.ts"
import { runUnparsed } from "./fallback.ts"
import type { Place } from "./graph.ts"
import { guarded } from "./guards.ts"
import { handle } from "./handlers.ts"
import { pruneBlock } from "./pruning.ts"
import { failuresOfAssert, failuresOfRaise } from "./raises.ts"
import { asText, constantOf } from "./text.ts"
import { variableTypes } from "./types.ts"
import { assignmentsOf, noVariables, variablesOf } from "./variables.ts"

interface Position {
  readonly routine: Definition
  readonly scope: Scope
  /** Where a failure here goes. */
  readonly place: Place
  /** Outside every handler of the routine. */
  readonly outermost: Place
  /** What the nearest handler has caught. */
  readonly taken?: Place
}

const unseen = ({ analysis, subject }: Scope, reason: string): void =>
  void analysis.findings.untyped.push({ routine: subject, reason })

/** SQL in a string sees nothing of the routine that runs it. */
const withoutVariables = ({ analysis, path, subject }: Scope): Scope => ({
  analysis,
  path,
  subject,
  variables: noVariables
})

const readsRelations = (query: Node): boolean => {
  let reads = false
  walk(query, (node) => {
    reads ||= Object.values(node).some((fields) => "fromClause" in fields || "relation" in fields)
  })
  return reads
}

const runStatement = (query: Node, at: Position): void => {
  if (!("DoStmt" in query)) {
    const scope = at.scope.columnsWin && !readsRelations(query) ? { ...at.scope, columnsWin: false } : at.scope
    return scope.analysis.run(query, scope, at.place)
  }
  const options = (query.DoStmt.args ?? []).flatMap((one) => ("DefElem" in one ? [one.DefElem] : []))
  const option = (name: string): string | undefined =>
    namesOf(options.flatMap(({ arg, defname }) => (defname === name && arg) || []))[0]
  const source = { language: option("language") ?? "plpgsql", source: option("as") ?? "" }
  const [routine, scope] = [{ ...at.routine, parameters: [] }, withoutVariables(at.scope)]
  runBody(scope.analysis.snapshot.parser.body(source), { ...at, routine, scope })
}

/** Constant text is SQL like any other. Of the rest, the literal parts still show some of what it does. */
const runDynamic = (text: Node, at: Position): void => {
  const scope = withoutVariables(at.scope)
  for (const value of evaluate(text, at.scope).filter((one) => one !== null)) {
    const source = constantOf(value)
    const body = source === undefined ? undefined : scope.analysis.snapshot.parser.body({ language: "sql", source })
    if (body?.kind === "sql") for (const query of body.statements) runStatement(query, { ...at, scope })
    else {
      unseen(scope, "runs dynamic SQL")
      runUnparsed(
        asText(value)
          .map((part) => (typeof part === "string" ? part : "$0"))
          .join(""),
        scope,
        at.place
      )
    }
  }
}

const runSource = (source: RowSource, at: Position): void => {
  if (source.kind === "query") return runStatement(source.query, at)
  at.scope.analysis.run(source, at.scope, at.place)
  if (source.kind === "dynamic") runDynamic(source.text, at)
}

/** Assigning to a variable of a domain checks the value. */
const assignTo = (names: ReadonlyArray<string>, { place, scope }: Position): void => {
  for (const type of variableTypes(names, scope))
    if (type !== undefined) scope.analysis.graph.flow(scope.analysis.value(type, false), place)
}

const runBlock = ({ body, declarations, handlers }: Block, at: Position): void => {
  for (const declaration of declarations) {
    if (declaration.kind === "cursor") runStatement(declaration.query, at)
    if (declaration.kind !== "variable" || declaration.initial === undefined) continue
    at.scope.analysis.run(declaration.initial, at.scope, at.place)
    assignTo([declaration.name], at)
  }
  const inside = handle(handlers, at.scope, at.place, (handler, place, taken) =>
    runAll(handler.body, { ...at, place, taken })
  )
  runAll(body, { ...at, place: inside })
}

const runOne = (statement: Statement, at: Position): void => {
  const { place, scope } = at
  const run = (tree: unknown): void => scope.analysis.run(tree, scope, place)
  for (const [{ names }] of assignmentsOf(statement)) assignTo(names, at)
  switch (statement.kind) {
    case "block":
      return runBlock(statement, at)
    case "raise":
      run([statement.arguments, ...statement.options.values()])
      return raise(failuresOfRaise(statement, scope), scope, place)
    case "assert":
      run(statement)
      return raise(failuresOfAssert(statement.message, scope), scope, place)
    case "reraise":
      return at.taken && scope.analysis.graph.flow(at.taken, place)
    case "run":
    case "returnQuery":
      return runSource(statement.source, at)
    // Its query runs when its rows are fetched, wherever that is.
    case "open":
      return runSource(statement.source, { ...at, place: at.outermost })
    case "if":
    case "case": {
      const subject = statement.kind === "case" ? statement.subject : undefined
      run(subject)
      for (const branch of statement.branches) {
        const tests = "tests" in branch ? branch.tests : [branch.condition]
        run(tests)
        runAll(branch.body, subject ? at : { ...at, scope: guarded(scope, tests[0]!, branch.body) })
      }
      return runAll(statement.otherwise ?? [], at)
    }
    case "loop":
      if (statement.head.kind === "rows") runSource(statement.head.source, at)
      else run(statement.head)
      return runAll(statement.body, at)
    default:
      return run(statement)
  }
}

const runAll = (statements: Statements, at: Position): void => {
  for (const statement of statements) runOne(statement, at)
}

const runBody = (body: Body, at: Position): void => {
  const { analysis, constants, firing, subject } = at.scope
  const whole = body.kind === "plpgsql" ? body.block : body.kind === "unreadable" ? body.partial : undefined
  const block = whole && (firing || constants?.size) ? pruneBlock(whole, at.scope) : whole
  const columnsWin = body.kind === "sql" || (body.kind === "plpgsql" && body.variableConflict === "use_column")
  const scope = { ...at.scope, variables: variablesOf(at.routine, block, firing?.relation.rowType), columnsWin }
  if (block) runBlock(block, { ...at, scope })
  if (body.kind === "sql") for (const query of body.statements) runStatement(query, { ...at, scope })
  if (body.kind === "foreign" && !["c", "internal"].includes(body.language))
    unseen(scope, `is written in ${body.language}`)
  if (body.kind !== "unreadable") return
  analysis.findings.warnings.add(unreadableWarning(subject, body.reason))
  unseen(scope, "could not be parsed")
  for (const sql of body.refused) runUnparsed(sql, scope, at.place)
}

export const scopeOfRoutine = (routine: Definition, analysis: Analysis): Scope => ({
  analysis,
  subject: routine.signature,
  path: parseSearchPath(routine.searchPath),
  variables: noVariables
})

export const runRoutine = (routine: Definition, scope: Scope, place: Place): void => {
  const { expressions, findings, graph, run, snapshot, value } = scope.analysis
  for (const parameter of routine.parameters) {
    graph.flow(value(parameter.type, false), place)
    if (isInput(parameter)) run(expressions(parameter.default), scope, place)
  }
  graph.flow(value(routine.returns, false), place)
  for (const failure of declaredFailures(routine, snapshot.registry, findings)) {
    findings.note(failure, scope.subject)
    graph.add(place, failure)
  }
  const at = { routine, scope, place, outermost: place }
  const isRead = unlessTooDeep(() => {
    runBody(snapshot.parser.body(routine), at)
    return true
  })
  if (!isRead)
    runBody(
      { kind: "unreadable", reason: "it is nested too deeply", partial: undefined, refused: [routine.source] },
      at
    )
}
