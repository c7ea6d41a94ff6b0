/** The backend that answers from handlers, with a server's checks and rules. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { identity } from "effect/Function"
import * as Schema from "effect/Schema"
import * as SchemaParser from "effect/SchemaParser"
import * as Stream from "effect/Stream"
import { checkBatchSize, declaredArguments, encodeArguments, encodeBatch } from "../call/arguments.ts"
import type { ContractError } from "../core/errors.ts"
import { describeProblem } from "../core/refusal.ts"
import { markAllClean } from "../core/tracking.ts"
import { refine } from "../failure/matching.ts"
import { failCall } from "../failure/ofCall.ts"
import { noLineage } from "../failure/precedence.ts"
import { orContractError } from "../failure/schemaIssues.ts"
import type { Declaration } from "../plan/declaration.ts"
import { type Options, retried, settingsInside, settingsWith } from "../transaction/options.ts"
import { Settings } from "../transaction/settings.ts"
import type { Backend, Outcome } from "./backend.ts"

export type MockHandler = (args: unknown) => Outcome

export interface MockBackend extends Backend {
  /** By the declaration's identity. */
  readonly calls: Map<object, Array<{ readonly args: unknown; readonly settings: Settings }>>
  readonly outcomes: Array<"commit" | "rollback">
}

const resultSchema = ({
  cardinality,
  returns = Schema.Record(Schema.String, Schema.Unknown)
}: Declaration): Schema.Constraint =>
  cardinality === "many" ? Schema.Array(returns) : cardinality === "option" ? Schema.Option(returns) : returns

/** Through the encoded side and back, as through a database: the models are new and clean, and the handler's are untouched. */
const checkResult = (declaration: Declaration, result: unknown): Effect.Effect<unknown, ContractError, unknown> => {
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

let mockCount = 0

/** The handlers are keyed by the declaration's identity. */
export const makeMockBackend = (handlers: ReadonlyMap<object, MockHandler>): MockBackend => {
  const calls: MockBackend["calls"] = new Map()
  const outcomes: MockBackend["outcomes"] = []
  const Current = Context.Reference<{ readonly settings: Settings; readonly outermost?: Options | undefined }>(
    `simpycity/Mock/${mockCount++}`,
    { defaultValue: () => ({ settings: Settings.none }) }
  )

  const transaction: Backend["transaction"] = (effect, options) =>
    Effect.flatMap(Current, ({ outermost, settings: around }) =>
      Effect.flatMap(settingsInside(options, outermost, around), (settings) => {
        const attempt = Effect.onExit(
          Effect.provideService(effect, Current, { settings, outermost: outermost ?? options }),
          (exit) => Effect.sync(() => outcomes.push(Exit.isSuccess(exit) ? "commit" : "rollback"))
        )
        return outermost === undefined ? retried(attempt, options) : attempt
      })
    )

  const withSettings: Backend["withSettings"] = (effect, values) =>
    Effect.flatMap(Current, (current) =>
      Effect.flatMap(settingsWith(current.settings, values), (settings) =>
        Effect.provideService(effect, Current, { ...current, settings })
      )
    )

  const handle = (declaration: Declaration, input: unknown): Outcome =>
    Effect.flatMap(Current, ({ settings }) => {
      const handler = handlers.get(declaration.identity)
      if (handler === undefined) {
        return Effect.die(
          new Error(`${declaration.name} was called, but Mock.layer has no handler for it. Add a Mock.on`)
        )
      }
      const args = declaredArguments(declaration, input)
      if (!calls.has(declaration.identity)) calls.set(declaration.identity, [])
      calls.get(declaration.identity)!.push({ args, settings })
      return Effect.matchEffect(handler(args), {
        onSuccess: (result) => checkResult(declaration, result),
        onFailure: (error) => failCall(declaration, error, [input, settings.secrets], noLineage)
      })
    })
  const call: Backend["call"] = (declaration, input) =>
    Effect.andThen(encodeArguments(declaration, input), handle(declaration, input))

  return {
    calls,
    outcomes,
    transaction,
    withSettings,
    attributes: {},
    withPlainSql: identity,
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
