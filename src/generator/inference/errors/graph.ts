/** Where failures arise and where they pass on to. Each crosses each edge once, so chains and cycles cost nothing extra. */
import type { Failure } from "./failure.ts"

/** What a failure becomes as it crosses an edge. */
export type Passage = (failure: Failure) => ReadonlyArray<Failure>

/** A routine, a block, a write to a table: anything that can fail. */
export class Place {
  readonly failures = new Set<Failure>()
  readonly edges: Array<readonly [to: Place, passage: Passage | undefined]> = []
}

export class Graph {
  private readonly places = new Map<string, Place>()
  private readonly byContent = new Map<string, Failure>()
  private readonly canonical = new Set<Failure>()
  private readonly unbuilt: Array<() => void> = []
  private readonly arrivals: Array<readonly [Place, Failure]> = []

  /** The one place of this key. It is built later, so that a long chain of calls is no deep recursion. */
  place(key: string, build: (place: Place) => void): Place {
    const known = this.places.get(key)
    if (known !== undefined) return known
    const place = new Place()
    this.places.set(key, place)
    this.unbuilt.push(() => build(place))
    return place
  }

  /** The one object for all failures that are equal. */
  intern(failure: Failure): Failure {
    if (this.canonical.has(failure)) return failure
    const { code, constraint, deferred = false, detail, message } = failure
    const violated = constraint && [constraint.schema, constraint.owner, constraint.name]
    const content = JSON.stringify([message, code, detail, deferred, violated])
    if (!this.byContent.has(content)) {
      this.byContent.set(content, failure)
      this.canonical.add(failure)
    }
    return this.byContent.get(content)!
  }

  add(place: Place, given: Failure): void {
    const failure = this.intern(given)
    if (place.failures.has(failure)) return
    place.failures.add(failure)
    this.arrivals.push([place, failure])
  }

  flow(from: Place, to: Place, passage?: Passage): void {
    from.edges.push([to, passage])
    for (const failure of from.failures) this.cross(failure, to, passage)
  }

  /** Builds every place that was asked for, and carries each failure as far as it goes. */
  settle(): void {
    for (const build of this.unbuilt) build()
    this.unbuilt.length = 0
    for (let next = this.arrivals.pop(); next !== undefined; next = this.arrivals.pop()) {
      for (const [to, passage] of next[0].edges) this.cross(next[1], to, passage)
    }
  }

  private cross(failure: Failure, to: Place, passage: Passage | undefined): void {
    for (const passed of passage?.(failure) ?? [failure]) this.add(to, passed)
  }
}
