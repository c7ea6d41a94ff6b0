/** Sorts the failures that reach a client by the class that they arrive as. */
import type { Failure } from "./failure.ts"
import type { Findings, Identity } from "./findings.ts"

/** All that arrives as one class. */
export interface Arrival {
  readonly identity: Identity
  readonly failures: Array<Failure>
  /** A callable that lists it also raises something computed, which may look like it. */
  mimicked: boolean
}

export class Arrivals {
  /** By the key of the class. */
  readonly byClass = new Map<string, Arrival>()
  private readonly byFailure = new Map<Failure, ReadonlyArray<Arrival>>()
  private readonly findings: Findings

  constructor(findings: Findings) {
    this.findings = findings
  }

  has(failure: Failure): boolean {
    return this.byFailure.has(failure)
  }

  /** Takes in the failures of one callable, and gives the keys of its classes. */
  list(failures: Iterable<Failure>): ReadonlyArray<string> {
    const each = Array.from(failures, (failure) => this.byFailure.get(failure) ?? this.add(failure))
    const listed = [...new Set(each.flat())]
    if (each.some(({ length }) => length === 0)) for (const arrival of listed) arrival.mimicked = true
    return listed.map(({ identity }) => identity.key)
  }

  private add(failure: Failure): ReadonlyArray<Arrival> {
    const arrivals = this.findings.identitiesOf(failure).map((identity) => {
      const arrival = this.byClass.get(identity.key) ?? { identity, failures: [], mimicked: false }
      arrival.failures.push(failure)
      this.byClass.set(identity.key, arrival)
      return arrival
    })
    this.byFailure.set(failure, arrivals)
    return arrivals
  }
}
