/** Collects what an effect logs and traces. */
import { Effect, Logger, Tracer } from "effect"

/** Gives the effect's `exit`, its `logs` as `Level: message`, and its `spans`. */
export const observed = Effect.fnUntraced(function* (effect) {
  const [logs, spans] = [[], []]
  const logger = Logger.make(({ logLevel, message }) => void logs.push(`${logLevel}: ${[message].flat().join(" ")}`))
  const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
  const exit = yield* effect.pipe(Effect.withTracer(tracer), Effect.provide(Logger.layer([logger])), Effect.exit)
  return { exit, logs, spans }
})
