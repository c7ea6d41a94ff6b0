import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import * as Tracer from "effect/Tracer"
import { type ErrorSpecId, errorSpecOf } from "../core/errorSpec.ts"
import type { Cardinality, Declaration } from "../plan/declaration.ts"
import { type Backend, backendOf, withBackend } from "./backend.ts"
import type { Untyped } from "../core/failure.ts"
import { inMatchOrder } from "../failure/matching.ts"

export const CallableTypeId = "~simpycity/Callable"

interface Options {
  readonly args?: Schema.Struct.Fields | undefined
  readonly returns?: Schema.Constraint | undefined
  readonly errors?: ReadonlyArray<{ readonly [ErrorSpecId]: unknown }> | undefined
}

const defaultBatchSize = 1000

const spanOptions: Tracer.SpanOptionsNoTrace = { kind: "client", attributes: { "db.system.name": "postgresql" } }

/** The span has no children, so without a tracer nothing could ever see it. */
const traced = (name: string, run: (backend: Backend) => Untyped): Untyped =>
  Effect.withFiber((fiber) =>
    (fiber.cache.tracer ?? Tracer.nativeTracer) === Tracer.nativeTracer
      ? run(backendOf(fiber))
      : Effect.useSpan(name, spanOptions, () => run(backendOf(fiber)))
  )

const nameOfStatement = (sql: string): string => {
  const line = sql.trim().replace(/\s+/g, " ")
  return line.length > 80 ? `${line.slice(0, 79).toWellFormed()}…` : line
}

const make = (declaration: Declaration): object => {
  const { cardinality, name, source } = declaration
  const call = (args?: unknown): Untyped => traced(name, (backend) => backend.call(declaration, args))

  const positional =
    (...keys: ReadonlyArray<string>) =>
    (...values: ReadonlyArray<unknown>): Untyped =>
      call(Object.fromEntries(keys.flatMap((key, i) => (values[i] === undefined ? [] : [[key, values[i]]]))))

  const stream = (
    args?: unknown,
    options?: { readonly batchSize?: number }
  ): Stream.Stream<unknown, unknown, unknown> =>
    withBackend((backend) =>
      Effect.succeed(backend.stream(declaration, args, options?.batchSize ?? defaultBatchSize))
    ).pipe(Stream.unwrap, Stream.withSpan(name, spanOptions))

  const batch = (calls: ReadonlyArray<unknown>): Untyped => traced(name, (backend) => backend.batch(declaration, calls))

  const returning = (returns: Schema.Constraint): object => make({ ...declaration, returns })

  return Object.assign(
    call,
    { [CallableTypeId]: declaration, positional },
    cardinality === "many" && { stream },
    source === "Procedure" && { batch },
    source === "Procedure" && cardinality !== "void" && { returning }
  )
}

/** The one place where a callable gets its public type, which the caller states. */
export const constructor = <Constructor>(source: Declaration["source"], cardinality: Cardinality): Constructor =>
  ((text: string, options: Options = {}) =>
    make({
      source,
      text,
      name: source === "Raw" ? nameOfStatement(text) : text,
      cardinality,
      args: options.args ?? {},
      returns: options.returns,
      errors: inMatchOrder((options.errors ?? []).map(errorSpecOf))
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
