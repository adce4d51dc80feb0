// The server's answers. The last few pages are kept, so that turning back and forth needs no request.

const KEPT = 12;

export class Source {
  #base;
  #fetch;
  #kept = new Map();

  constructor(base, fetch) {
    [this.#base, this.#fetch] = [base, fetch];
  }

  recording(recording) {
    return this.#get("recording", { recording }, (response) => response.json());
  }

  spectrum(recording, spectrum) {
    return this.#get("spectrum", { recording, ...(spectrum === null ? {} : { spectrum }) }, (response) => response.json());
  }

  /** For each trace {first_s, step_s, values}, where `first_s` counts from the page's start. */
  page(query) {
    return this.#get("page", query, async (response) => {
      const numbers = new Float32Array(await response.arrayBuffer()), lines = [];
      for (let at = 0; at < numbers.length; at += 3 + numbers[at]) {
        lines.push({ first_s: numbers[at + 1], step_s: numbers[at + 2], values: numbers.subarray(at + 3, at + 3 + numbers[at]) });
      }
      return lines;
    });
  }

  #get(route, query, read) {
    const url = `${this.#base}${route}?${new URLSearchParams(query)}`;
    const answer = this.#kept.get(url) ?? this.#request(url).then(read);
    answer.catch(() => this.#kept.delete(url));
    this.#kept.delete(url);
    this.#kept.set(url, answer);
    if (this.#kept.size > KEPT) this.#kept.delete(this.#kept.keys().next().value);
    return answer;
  }

  async #request(url) {
    const response = await this.#fetch.call(window, url).catch((error) => {
      throw error instanceof TypeError ? new Error("The server does not answer. Is `neurofold review` still running?") : error;
    });
    if (response.ok) return response;
    const refusal = await response.json().catch(() => ({}));
    throw new Error(refusal.message ?? `The server failed (${response.status}).`);
  }
}
