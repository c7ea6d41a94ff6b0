/** What spans and metrics may say of a failure. */
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Predicate from "effect/Predicate"
import * as References from "effect/References"
import type * as Tracer from "effect/Tracer"
import { withoutStack } from "../core/errors.ts"
import { sqlStateOf } from "./serverErrors.ts"

/** An interruption is no failure. */
export const failureTag = (exit: Exit.Exit<unknown, unknown>): string | undefined => {
  if (Exit.isSuccess(exit) || Cause.hasInterruptsOnly(exit.cause)) return undefined
  const error = Cause.squash(exit.cause)
  return Cause.hasFails(exit.cause) && Predicate.hasProperty(error, "_tag") ? String(error._tag) : "Defect"
}

/** An exporter copies a span's error, whose message often repeats an argument. So the span gets only its tag and code. */
export const endSpan = (
  span: Tracer.Span,
  fiber: Fiber.Fiber<unknown, unknown>,
  exit: Exit.Exit<unknown, unknown>
): void => {
  const now = fiber.getRef(References.TracerTimingEnabled) ? fiber.getRef(Clock.Clock).currentTimeNanosUnsafe() : 0n
  const tag = failureTag(exit)
  if (Exit.isSuccess(exit) || tag === undefined) return span.end(now, Exit.asVoid(exit))
  const code = sqlStateOf(Cause.squash(exit.cause))
  span.attribute("error.type", tag)
  if (code !== undefined) span.attribute("db.response.status_code", code)
  const summary = withoutStack(() => new Error(code === undefined ? tag : `${tag} (SQLSTATE ${code})`))
  span.end(now, Exit.fail(Object.assign(summary, { name: tag })))
}
