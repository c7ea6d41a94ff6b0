/** Makes the functions that `Procedure`, `Raw` and `Query` give. */
import type * as Schema from "effect/Schema"
import type * as Stream from "effect/Stream"
import { type ErrorSpecId, errorSpecOf } from "../core/errorSpec.ts"
import type { Cardinality, Declaration } from "../plan/declaration.ts"
import { inMatchOrder } from "../failure/precedence.ts"
import { placeOfCaller } from "../failure/trace.ts"
import type { Outcome } from "./backend.ts"
import { observed, observedStream } from "./telemetry.ts"

export const CallableTypeId = "~simpycity/Callable"

interface Options {
  readonly args?: Schema.Struct.Fields | undefined
  readonly returns?: Schema.Constraint | undefined
  readonly errors?: ReadonlyArray<{ readonly [ErrorSpecId]: unknown }> | undefined
}

const defaultBatchSize = 1000

const nameOfStatement = (sql: string): string => {
  const line = sql.trim().replace(/\s+/g, " ")
  return line.length > 80 ? `${line.slice(0, 79).toWellFormed()}…` : line
}

const specsOf = (errors: Options["errors"] = []): Declaration["errors"] => inMatchOrder(errors.map(errorSpecOf))

const make = (declaration: Declaration): object => {
  const { cardinality, source } = declaration
  const call = (args?: unknown): Outcome => observed(declaration, (backend) => backend.call(declaration, args))

  const positional =
    (...keys: ReadonlyArray<string>) =>
    (...values: ReadonlyArray<unknown>): Outcome =>
      call(Object.fromEntries(keys.flatMap((key, i) => (values[i] === undefined ? [] : [[key, values[i]]]))))

  const stream = (args?: unknown, options?: { readonly batchSize?: number }): Stream.Stream<unknown, Error, unknown> =>
    observedStream(declaration, (backend) => backend.stream(declaration, args, options?.batchSize ?? defaultBatchSize))

  const batch = (calls: ReadonlyArray<unknown>): Outcome =>
    observed(declaration, (backend) => backend.batch(declaration, calls), calls?.length)

  const returning = (returns: Schema.Constraint): object => make({ ...declaration, identity: {}, returns })

  const withErrors = (errors: Options["errors"]): object =>
    make({ ...declaration, errors: [...specsOf(errors), ...declaration.errors] })

  return Object.assign(
    call,
    { [CallableTypeId]: declaration, positional, withErrors },
    cardinality === "many" && { stream },
    source === "Procedure" && { batch },
    source === "Procedure" && cardinality !== "void" && { returning }
  )
}

/** The one place where a callable gets its public type, which the caller states. */
export const constructor = <Constructor>(source: Declaration["source"], cardinality: Cardinality): Constructor =>
  ((text: string, options: Options = {}) =>
    make({
      identity: {},
      place: placeOfCaller(),
      source,
      text,
      name: source === "Raw" ? nameOfStatement(text) : text,
      cardinality,
      args: options.args ?? {},
      returns: options.returns,
      errors: specsOf(options.errors)
    })) as Constructor

const declarationOf = (value: unknown): Declaration | undefined =>
  typeof value === "function" ? (Reflect.get(value, CallableTypeId) as Declaration | undefined) : undefined

export const requireDeclaration = (value: unknown): Declaration => {
  const declaration = declarationOf(value)
  if (declaration === undefined) throw new TypeError("Expected a callable made with Procedure, Raw or Query")
  return declaration
}

/** Of every item of a list, or of those properties of an object that are callables. */
export const declarationsIn = (source: object): ReadonlyArray<Declaration> =>
  Symbol.iterator in source
    ? Array.from(source as Iterable<unknown>, requireDeclaration)
    : Object.values(source).flatMap((value) => declarationOf(value) ?? [])
