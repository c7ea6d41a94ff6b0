import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Schema from "effect/Schema"
import * as SchemaParser from "effect/SchemaParser"
import * as Stream from "effect/Stream"
import { describeProblem } from "../core/refusal.ts"
import { markAllClean } from "../core/tracking.ts"
import type { Declaration } from "../plan/declaration.ts"
import { checkBatchSize, declaredArguments, encodeArguments, encodeBatch } from "../call/arguments.ts"
import type { Backend } from "./backend.ts"
import type { Untyped } from "../core/failure.ts"
import { orContractError } from "../failure/schemaIssues.ts"
import { refine } from "../failure/matching.ts"
import { makeTransactions } from "../transaction/rules.ts"

export type MockHandler = (args: unknown) => Untyped

export interface MockBackend extends Backend {
  readonly calls: Map<Declaration, Array<unknown>>
  readonly outcomes: Array<"commit" | "rollback">
}

const resultSchema = ({
  cardinality,
  returns = Schema.Record(Schema.String, Schema.Unknown)
}: Declaration): Schema.Constraint =>
  cardinality === "many" ? Schema.Array(returns) : cardinality === "option" ? Schema.Option(returns) : returns

/** Through the encoded side and back, as through a database: the models are new and clean, and the handler's are untouched. */
const checkResult = (declaration: Declaration, result: unknown): Untyped => {
  if (declaration.cardinality === "void") return Effect.void
  const schema = resultSchema(declaration)
  const copied = Effect.flatMap(
    SchemaParser.encodeUnknownEffect(schema)(result),
    SchemaParser.decodeUnknownEffect(schema)
  )
  // A schema that only decodes, such as a Redacted that may not be encoded, can still check its type side.
  const checking = Effect.catch(copied, () => SchemaParser.decodeUnknownEffect(Schema.toType(schema))(result))
  return orContractError(checking, "Result", `The mock of ${declaration.name}`, (problem) =>
    describeProblem("at", problem)
  ).pipe(Effect.tap((value) => Effect.sync(() => markAllClean(value))))
}

export const makeMockBackend = (handlers: ReadonlyMap<Declaration, MockHandler>): MockBackend => {
  const calls: MockBackend["calls"] = new Map()
  const outcomes: MockBackend["outcomes"] = []
  const recorded = (effect: Untyped): Untyped =>
    Effect.onExit(effect, (exit) => Effect.sync(() => outcomes.push(Exit.isSuccess(exit) ? "commit" : "rollback")))
  const { transaction } = makeTransactions({
    isOpen: (_, frame) => frame !== undefined,
    outermost: recorded,
    savepoint: recorded
  })

  const handle = (declaration: Declaration, input: unknown): Untyped =>
    Effect.suspend(() => {
      const handler = handlers.get(declaration)
      if (handler === undefined) {
        return Effect.die(
          new Error(`${declaration.name} was called, but Mock.layer has no handler for it. Add a Mock.on`)
        )
      }
      const args = declaredArguments(declaration, input)
      if (!calls.has(declaration)) calls.set(declaration, [])
      calls.get(declaration)!.push(args)
      return Effect.flatMap(handler(args), (result) => checkResult(declaration, result))
    })
  const call: Backend["call"] = (declaration, input) =>
    Effect.andThen(encodeArguments(declaration, input), handle(declaration, input))

  return {
    calls,
    outcomes,
    transaction,
    call,
    batch: (declaration, inputs) =>
      Effect.flatMap(encodeBatch(declaration, inputs), () =>
        Effect.forEach(inputs, (input) => handle(declaration, input))
      ),
    stream: (declaration, input, batchSize) =>
      Stream.unwrap(
        Effect.map(Effect.andThen(checkBatchSize(declaration, batchSize), call(declaration, input)), (rows) =>
          Stream.rechunk(Stream.fromArray(rows as ReadonlyArray<unknown>), batchSize)
        )
      ),
    refine,
    verify: () => Effect.void,
    refresh: Effect.void,
    runScript: () => Effect.void,
    register: () => Effect.void
  }
}
