/** Gives each call, batch and stream its span and metrics, by OpenTelemetry's conventions for databases. */
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import * as Tracer from "effect/Tracer"
import { endSpan, failureTag } from "../failure/ofSpan.ts"
import type { Declaration } from "../plan/declaration.ts"
import { type Backend, backendOf, type Database } from "./backend.ts"
import { type Attributes, makeMeter, type Meter } from "./metrics.ts"

const attributesOf = (source: Declaration["source"], name: string): Attributes => ({
  "db.system.name": "postgresql",
  "db.query.summary": name,
  ...(source === "Procedure" && { "db.stored_procedure.name": name }),
  ...(source === "Query" && { "db.collection.name": name })
})

const meters = new WeakMap<object, Meter>()

/** A series is kept for good, and a program may build the text of a `Raw` anew each time. */
const statementNames = new Set<string>()
const maxStatementNames = 1000

const meterOf = ({ identity, name, source }: Declaration): Meter => {
  let meter = meters.get(identity)
  if (meter !== undefined) return meter
  if (source === "Raw" && statementNames.size < maxStatementNames) statementNames.add(name)
  meter = makeMeter(attributesOf(source, source !== "Raw" || statementNames.has(name) ? name : "other"))
  meters.set(identity, meter)
  return meter
}

const startSpan = ({ name, source, text }: Declaration, backend: Backend, size?: number): Effect.Effect<Tracer.Span> =>
  Effect.makeSpan(name, {
    kind: "client",
    attributes: {
      ...attributesOf(source, name),
      ...backend.attributes,
      ...(source === "Raw" && { "db.query.text": text }),
      ...(size !== undefined && size > 1 && { "db.operation.batch.size": size })
    }
  })

/** Starts the clock, and gives what stops it. */
const measure = (
  declaration: Declaration,
  fiber: Fiber.Fiber<unknown, unknown>,
  span?: Tracer.Span
): ((exit: Exit.Exit<unknown, unknown>) => undefined) => {
  const start = performance.now()
  return (exit) => {
    meterOf(declaration).record(fiber.context, (performance.now() - start) / 1000, failureTag(exit))
    if (span !== undefined) endSpan(span, fiber, exit)
  }
}

/** `size` is the number of calls in a batch. */
export const observed = <A, E, R>(
  declaration: Declaration,
  run: (backend: Backend) => Effect.Effect<A, E, R>,
  size?: number
): Effect.Effect<A, E, R | Database> =>
  Effect.withFiber((fiber) => {
    const backend = backendOf(fiber)
    // The span has no children, so without a tracer nothing could ever see it.
    if ((fiber.cache.tracer ?? Tracer.nativeTracer) === Tracer.nativeTracer) {
      const stop = measure(declaration, fiber)
      return Effect.onExitPrimitive(run(backend), stop)
    }
    return Effect.flatMap(startSpan(declaration, backend, size), (span) =>
      Effect.onExitPrimitive(
        Effect.suspend(() => run(backend)),
        measure(declaration, fiber, span)
      )
    )
  })

export const observedStream = <A, E, R>(
  declaration: Declaration,
  open: (backend: Backend) => Stream.Stream<A, E, R>
): Stream.Stream<A, E, R | Database> =>
  Stream.unwrap(
    Effect.withFiber((fiber) =>
      Effect.map(startSpan(declaration, backendOf(fiber)), (span) => {
        const stop = measure(declaration, fiber, span)
        return Stream.onExit(open(backendOf(fiber)), (exit) => Effect.sync(() => stop(exit)))
      })
    )
  )
