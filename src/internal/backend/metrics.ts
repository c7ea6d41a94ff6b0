/** The Effect metrics of calls: how many, how long, and how they failed. */
import type * as Context from "effect/Context"
import * as Metric from "effect/Metric"

export type Attributes = Readonly<Record<string, string>>

export interface Meter {
  /** `failure` is the tag of the error, if there was one. */
  readonly record: (context: Context.Context<never>, seconds: number, failure: string | undefined) => void
}

/** OpenTelemetry's advice for this histogram, with two more for a database on the same machine. */
const boundaries = [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10, Infinity]

export const makeMeter = (attributes: Attributes): Meter => {
  const calls = Metric.counter("simpycity.calls", { description: "Calls that ended", incremental: true, attributes })
  const duration = Metric.histogram("db.client.operation.duration", {
    description: "How long calls took",
    boundaries,
    attributes: { ...attributes, unit: "s" }
  })
  const failures = new Map<string, Metric.Counter<number>>()
  const failuresOf = (tag: string): Metric.Counter<number> => {
    const counter =
      failures.get(tag) ??
      Metric.counter("simpycity.failures", {
        description: "Calls that failed",
        incremental: true,
        attributes: { ...attributes, "error.type": tag }
      })
    failures.set(tag, counter)
    return counter
  }
  return {
    record: (context, seconds, failure) => {
      calls.updateUnsafe(1, context)
      duration.updateUnsafe(seconds, context)
      if (failure !== undefined) failuresOf(failure).updateUnsafe(1, context)
    }
  }
}
