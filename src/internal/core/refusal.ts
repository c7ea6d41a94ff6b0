/** How pure code fails, with the path to the part of a value that is at fault. */
import * as Effect from "effect/Effect"
import { ContractError } from "./errors.ts"

/** What pure code throws at input that it cannot take. Execution turns it into a typed error. */
export class Refusal extends Error {
  /** Where in a nested value, outermost first. */
  readonly path: Array<string | number> = []
}

export const refuse = (message: string): never => {
  throw new Refusal(message)
}

/** Adds one step to the path of a refusal on its way out. */
export const within = (step: string | number, thrown: unknown): unknown => {
  if (thrown instanceof Refusal) thrown.path.unshift(step)
  return thrown
}

export const at = <A>(step: string | number, run: () => A): A => {
  try {
    return run()
  } catch (thrown) {
    throw within(step, thrown)
  }
}

/** The value, or the refusal that `run` threw. */
export const attempt = <A>(run: () => A): A | Refusal => {
  try {
    return run()
  } catch (thrown) {
    if (thrown instanceof Refusal) return thrown
    throw thrown
  }
}

const formatPath = (path: ReadonlyArray<PropertyKey>): string =>
  path.map((step, i) => (typeof step === "number" ? `[${step}]` : `${i === 0 ? "" : "."}${String(step)}`)).join("")

export interface Problem {
  readonly path: ReadonlyArray<PropertyKey>
  readonly message: string
}

/** `noun` says what the path starts at: "argument", "column". */
export const describeProblem = (noun: string, { message, path }: Problem): string =>
  path.length === 0 ? message : `${noun} ${formatPath(path)}: ${message}`

export const explain = (thrown: unknown, noun = "at"): string =>
  thrown instanceof Refusal ? describeProblem(noun, thrown) : thrown instanceof Error ? thrown.message : String(thrown)

export const contractError = (reason: ContractError["reason"], subject: string, problem: string): ContractError =>
  new ContractError({ reason, message: `${subject}: ${problem}` })

/** Runs pure code, with whatever it throws as a `ContractError`. */
export const checked = <A>(
  reason: ContractError["reason"],
  subject: string,
  run: () => A
): Effect.Effect<A, ContractError> => {
  try {
    return Effect.succeed(run())
  } catch (thrown) {
    return Effect.fail(contractError(reason, subject, explain(thrown, reason === "Arguments" ? "argument" : "at")))
  }
}
