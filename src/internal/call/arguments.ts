/** Validates what a caller passed, before anything is sent. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaParser from "effect/SchemaParser"
import type { Field } from "../codec/shape.ts"
import { forEachEager, hasSucceeded } from "../core/eager.ts"
import type { ContractError } from "../core/errors.ts"
import { maxBatchLength } from "../core/limits.ts"
import { pick } from "../core/records.ts"
import { contractError, describeProblem } from "../core/refusal.ts"
import { argumentsOf, type Declaration } from "../plan/declaration.ts"
import type { Arguments } from "../plan/plan.ts"
import { orContractError } from "../failure/schemaIssues.ts"

type Encoding<A> = Effect.Effect<A, ContractError, unknown>

const encoders = new WeakMap<Declaration, (input: unknown, call?: number) => Encoding<Arguments>>()

/** The declared arguments among the properties of what a caller passed. */
export const declaredArguments = ({ args }: Declaration, input: unknown): Arguments =>
  pick((input ?? {}) as object, Object.keys(args))

/** True only where Schema would accept the value and leave it as it is. */
const isPlainValue = ({ shape }: Field, value: unknown): boolean =>
  shape.plain &&
  typeof value === shape.kind &&
  (shape.kind !== "number" || !shape.integer || Number.isSafeInteger(value))

const makeEncoder = (declaration: Declaration): ((input: unknown, call?: number) => Encoding<Arguments>) => {
  const { args, name } = declaration
  const fields = argumentsOf(declaration)
  const keys = Object.keys(args)
  const encode = SchemaParser.encodeUnknownEffect(Schema.Struct(args))
  return (input = {}, call) => {
    if (typeof input !== "object" || input === null) {
      return Effect.fail(contractError("Arguments", name, `expected an object of arguments: { ${keys.join(", ")} }`))
    }
    const picked = pick(input, keys) as Arguments
    if (fields.every((field) => isPlainValue(field, picked[field.key]))) return Effect.succeed(picked)
    const encoded = encode(picked)
    if (hasSucceeded(encoded)) return Effect.succeed(encoded.value)
    return orContractError(encoded, "Arguments", name, ({ message, path }) =>
      describeProblem("argument", { message, path: call === undefined ? path : [call, ...path] })
    )
  }
}

/** Validates a call's arguments, and gives their encoded side. */
export const encodeArguments = (declaration: Declaration, input: unknown, call?: number): Encoding<Arguments> => {
  let encode = encoders.get(declaration)
  if (encode === undefined) encoders.set(declaration, (encode = makeEncoder(declaration)))
  return encode(input, call)
}

export const encodeBatch = (
  declaration: Declaration,
  calls: ReadonlyArray<unknown>
): Encoding<ReadonlyArray<Arguments>> => {
  const refuse = (problem: string): Encoding<never> =>
    Effect.fail(contractError("Arguments", declaration.name, problem))
  if (!Array.isArray(calls)) return refuse("batch takes an array, with the arguments of one call in each item")
  if (calls.length > maxBatchLength) return refuse(`the batch is longer than the limit of ${maxBatchLength} calls`)
  return forEachEager(calls, (input, call) => encodeArguments(declaration, input, call))
}

export const checkBatchSize = ({ name }: Declaration, size: number): Effect.Effect<void, ContractError> =>
  Number.isInteger(size) && size >= 1 && size < 2 ** 31
    ? Effect.void
    : Effect.fail(contractError("Arguments", name, "batchSize must be a whole number from 1 to 2147483647"))
