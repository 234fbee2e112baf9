# What `interlock ecg` prints, and what a site's `ecgs` tell their monitors.
version: 1
namespaces: {s: 'http://www.w3.org/2003/05/soap-envelope', e: 'urn:interlock:ecg'}

events:
  r_wave:
    match: /s:Envelope/s:Body/e:r_wave
    fields:
      paced: {type: bool, xpath: '@paced'}
  p_wave:
    match: /s:Envelope/s:Body/e:p_wave
    fields:
      paced: {type: bool, xpath: '@paced'}
  spike:
    match: /s:Envelope/s:Body/e:spike
    fields:
      chamber: {type: string, xpath: '@chamber'}
      amplitude: {type: decimal, xpath: '@amplitude'}
  heart_rate:
    match: /s:Envelope/s:Body/e:heart_rate
    fields:
      value: {type: decimal, xpath: '@value'}
  # `good`, `noisy` or `lead_off`. Live also `no_samples`, and `closed` when the site stops.
  signal:
    match: /s:Envelope/s:Body/e:signal
    fields:
      quality: {type: string, xpath: '@quality'}
