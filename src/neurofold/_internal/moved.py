"""Where the first release's names are now: the table of `shim.py`.

A row is the old module, the new one (a dot for the same), and what went there: `*` for all that no other row
lists, `old>new` for a new name, `Class.old>new` for a member's, and `function(old>new)` for a parameter's.
"""

MOVED = """
cluster.plan                .                                 Plan>RunPlan
compiled                    _internal.compiled                *
data.axes                   data.preprocessing.axes           *
data.channels               data.preprocessing.channels       *
data.columns                data.manifests.columns            *
data.entry                  data.manifests.entry              *
data.events                 data.labelling.events             *
data.events                 readers.tables.marks              ONSETS TEXTS
data.examples               data.preprocessing.examples       *
data.expectations           data.validation.expectations      *
data.export                 storage.tables                    *
data.facts                  data.validation.facts             *
data.folds                  data.folds.plan                   * Plan>FoldPlan
data.inputs                 data.manifests.inputs             *
data.labelling.labels       targets.labels                    * Span>LabelledSpan
data.labels                 targets.labels                    * Span>LabelledSpan
data.layouts                data.manifests.layouts            *
data.layouts.bids           data.manifests.layouts.bids       *
data.layouts.corpora        data.manifests.layouts.corpora    *
data.layouts.folders        data.manifests.layouts.folders    *
data.layouts.frankfurt      data.manifests.layouts.frankfurt  *
data.locations              storage.locations                 *
data.manifest               data.manifests.read               *
data.protocols              data.folds.protocols              *
data.protocols              splits                            stratified_groups
data.raters                 data.labelling.raters             *
data.ratings                data.manifests.ratings            *
data.rules                  data.validation.rules             *
data.segments               data.preprocessing.segments       *
data.settle                 data.validation.auto_values       * settle>resolve_auto
data.settle                 targets.class_order               REFERENCE_CLASS class_order
data.shards                 data.preprocessing.shards         * Summary>ShardSummary
data.sketch                 data.validation.thumbnail         * sketch>thumbnail
data.sources                data.manifests.sources            *
data.storage                storage.access                    *
data.survey                 data.validation.survey            * SKETCH>THUMBNAIL Survey.sketch>thumbnail
data.timeline               data.labelling.windows            *
data.timeline               legacy.readers                    read_timeline
data.traits                 data.validation.traits            *
data.workspace              storage.workspace                 *
evaluation.blending         models.blend.shares               * Judge>PooledLoss
evaluation.blending         legacy.blending                   PENALTIES choose_ridge
evaluation.blending         models.blend.ridge                Ridge
evaluation.blending         models.blend.shares               choose_shares(judge>criterion)
evaluation.calibration      evaluation.calibrating            calibrate
evaluation.confounds        evaluation.audit.confounds        *
evaluation.copies           evaluation.audit.copies           * Sketches>Thumbnails
evaluation.copies           evaluation.audit.copies           alike_traces(sketch>thumbnail)
evaluation.copies           evaluation.audit.copies           alike_rows(sketch>thumbnail)
evaluation.drift            evaluation.audit.drift            *
evaluation.metrics          evaluation.intervals              intervals
evaluation.metrics          evaluation.bootstrap              MAX_RESAMPLED_ROWS resampled
evaluation.summary          evaluation.scoring                FEW_SUBJECTS summarise_levels
evaluation.summary          evaluation.class_scoring          cautions
hashing                     _internal.hashing                 *
models.bag_svm              models.svm.bags                   * BagSvm.solve(say>sample_weight)
models.bag_svm              models.svm.bags                   BagSvm.machine(say>sample_weight)
models.bag_svm              models.svm.bags                   InstanceSvm.solve(say>sample_weight)
models.bag_svm              models.svm.bags                   MiSvm.solve(say>sample_weight)
models.bag_svm              models.svm.bags                   SetKernelSvm.solve(say>sample_weight)
models.bags                 models.networks.bags              *
models.blend                models.blend.networks             * Blend>NetworkBlend
models.cnn_1d               models.networks.cnn_1d            *
models.cnn_1d_deep          models.networks.cnn_1d_deep       *
models.cnn_2d               models.networks.cnn_2d            *
models.cnn_mixed            models.networks.cnn_mixed         *
models.compact              models.networks.compact           *
models.convnets             models.networks.convnets          *
models.cropped              models.networks.cropped           *
models.dcnn                 models.networks.dcnn              *
models.dense                models.networks.dense             *
models.eegnet_wide          models.networks.eegnet_wide       *
models.fast.dispatch        study.code                        SWITCH>FAST_PATHS
models.hatami               models.networks.hatami            *
models.inception            models.networks.inception         *
models.readouts             models.blend.classic
models.readouts.aligned     signal.mrs.alignment              PEAK_WIDTH STEPS
models.readouts.aligned     models.blend.classic.aligned      *
models.readouts.covariance  models.blend.classic.covariance   *
models.readouts.random_kernels models.blend.classic.random_kernels *
models.readouts.readout     models.blend.classic.readout      *
models.readouts.spectral    models.blend.classic.spectral     *
models.recurrent            models.networks.recurrent         *
models.resnet               models.networks.resnet            *
models.small_cnn            models.networks.small_cnn         *
models.svm                  models.svm.plain                  *
models.transient            models.networks.transient         *
models.vgg                  models.networks.vgg               *
offline                     _internal.offline                 *
progress                    _internal.progress                * say>log_step
readers.brainvision         readers.eeg.brainvision           *
readers.cells               legacy.readers                    CLOCKS
readers.cells               readers.tables.cells              *
readers.cells               readers.tables.times              DateOrder NUMERIC_DATE DAYS parse_datetimes
readers.columns             readers.eeg.columns               *
readers.delimited           readers.eeg.delimited             *
readers.edf                 readers.eeg.edf                   *
readers.eeglab              readers.eeg.eeglab                *
readers.formats             legacy.readers                    READERS WITH_SIDECARS
readers.jmrui               readers.mrs.jmrui                 *
readers.lcmodel             readers.mrs.lcmodel               *
readers.nifti               readers.mrs.nifti                 *
readers.npy                 readers.eeg.npy                   *
readers.philips             readers.mrs.philips               *
readers.scanner             legacy.readers                    averaged
readers.scanner             readers.mrs.scanner               *
readers.siemens             readers.mrs.siemens               *
readers.spectrum_table      readers.mrs.spectrum_table        *
readers.table               readers.tables.rows               HEAD_ROWS read_rows find_delimiter split_rows
readers.table               readers.tables.table              *
registry.contest            registry.gate.head_to_head        *
registry.promotion          registry.gate.promotion           * enter_contest>apply_gate
registry.promotion          registry.gate.by_hand             promote rollback
registry.promotion          registry.gate.decision            Decision decision_of
registry.promotion          registry.gate.history             events_of
registry.promotion          evaluation.audit.drift            DRIFT_P
registry.serving            serving.server                    *
report.analyses.agreement   report.analyses.cohort.rater_agreement *
report.analyses.attention   report.analyses.explanation.attention *
report.analyses.blend_choice report.analyses.training.blend_choice *
report.analyses.certain_spectra report.analyses.explanation.certain_spectra *
report.analyses.channel_map report.analyses.explanation.channel_map *
report.analyses.controls    report.analyses.performance.controls *
report.analyses.crops       report.analyses.performance.crops *
report.analyses.detection   report.analyses.performance.detection *
report.analyses.distillation report.analyses.training.distillation *
report.analyses.embedding   report.analyses.cohort.embedding  *
report.analyses.last_layer  report.analyses.explanation.last_layer *
report.analyses.permutation_test report.analyses.performance.permutation_test *
report.analyses.pooling_lengths report.analyses.performance.pooling_lengths *
report.analyses.positive_unlabelled report.analyses.performance.positive_unlabelled *
report.analyses.ratings     report.analyses.performance.ratings *
report.analyses.scalp_maps  report.analyses.explanation.scalp_maps *
report.analyses.score_distributions report.analyses.performance.score_distributions *
report.analyses.segment_maps report.analyses.explanation.segment_maps *
report.analyses.spectrum_clusters report.analyses.cohort.spectrum_clusters *
report.analyses.spectrum_maps report.analyses.explanation.spectrum_maps *
report.analyses.time_course report.analyses.performance.time_course *
report.analyses.trials      report.analyses.training.trials   *
report.analyses.words       report.analyses.performance.report_words *
report.card                 report.pages.card                 *
report.card                 report.classes.card               SHOWN MAX_SLICES
report.channel_map          report.charts.channel_map         *
report.comparison           report.pages.comparison           *
report.course               report.charts.course              *
report.evidence.answers     report.classes.answers            *
report.evidence.baselines   report.classes.baselines          *
report.evidence.slices      report.classes.slices             *
report.methods              report.classes.presentation       BALANCE
report.outputs.names        report.outputs.file_names         *
report.performance          report.charts.scores              NAMED_SUBJECTS
report.performance          report.classes.performance        *
report.performance          report.sections.learning          learning
report.periods              report.sections.periods           *
report.plots                report.charts.plots               *
report.ppm                  report.charts.ppm                 *
report.scalp                report.charts.places              MIN_PLACES
report.scalp                report.charts.scalp               *
report.study_report         report.pages.study                *
report.traces               report.charts.traces              *
simulate.dipoles            signal.dipoles                    *
steps.evaluate              .                                 Evaluation>EvaluationResult
steps.train                 .                                 Training>TrainingResult
study.options               study.methods
study.options.blend         evaluation.pooling                LogMeanPooling
study.options.blend         models.blend.options              BlendModel
study.options.blend         models.blend.classic.options      AlignedModel
study.options.blend         models.blend.classic.options      CovarianceModel
study.options.blend         models.blend.classic.options      RandomKernelsModel
study.options.blend         models.blend.classic.options      ReadoutModel
study.options.blend         models.blend.classic.options      SpectralModel
study.options.blend         report.analyses.training.blend_choice BlendChoice
study.options.blend         training.strategies.options       BlendedStrategy
study.options.common        data.labelling.file               FileLabels
study.options.common        evaluation.pooling                MeanPooling MaxPooling
study.options.common        models.options.general            CompactModel
study.options.common        models.options.general            DenseModel
study.options.common        simulate.slowing                  SlowingSimulation
study.options.common        simulate.spectra                  SpectraSimulation
study.options.common        training.strategies.options       PlainStrategy
study.options.common        features.descriptors              Descriptors
study.options.common        signal.filters                    Bandpass Notch Clip
study.options.common        signal.scaling                    ZScore
study.options.convolutional models.options.rodent             StridedModel
study.options.convolutional models.options.rodent             WideModel
study.options.convolutional models.options.general            ResNetModel
study.options.convolutional signal.fourier                    Fourier
study.options.evidence      report.analyses.performance.permutation_test PermutationTest
study.options.focus         data.labelling.channel            ChannelLabels
study.options.focus         models.options.intracranial       DeepModel
study.options.focus         models.options.intracranial       EightLayerModel
study.options.focus         models.options.intracranial       ImageModel
study.options.focus         models.options.intracranial       MixedModel
study.options.focus         report.analyses.explanation.channel_map ChannelMapAnalysis
study.options.focus         report.analyses.cohort.embedding  EmbeddingAnalysis
study.options.focus         report.analyses.performance.positive_unlabelled UnlabelledAnalysis
study.options.focus         report.outputs.channel_map        ChannelMapOutput
study.options.focus         simulate.intracranial             IntracranialSimulation
study.options.focus         training.augmentations.band_mixing BandMixing
study.options.focus         training.strategies.options       PositiveUnlabelledStrategy
study.options.focus         signal.bands                      Edges
study.options.focus         features.entropies                Entropy Entropies
study.options.focus         signal.stft                       Stft
study.options.folds         data.folds.protocols              KFold LeaveOneOut GivenSplit TimeBlocks
study.options.folds         data.folds.protocols              TimeSplit
study.options.longitudinal  report.analyses.explanation.certain_spectra CertainSpectra
study.options.longitudinal  report.analyses.performance.controls Controls
study.options.longitudinal  report.analyses.explanation.last_layer LastLayer
study.options.longitudinal  report.analyses.performance.pooling_lengths PoolingLengths
study.options.longitudinal  report.analyses.performance.score_distributions ScoreDistributions
study.options.longitudinal  report.analyses.explanation.segment_maps SegmentMaps
study.options.longitudinal  report.analyses.performance.time_course TimeCourse
study.options.longitudinal  report.outputs.time_course        TimeCourseOutput
study.options.montages      signal.montages                   Bipolar AverageReference Referential
study.options.noisy_labels  models.options.svm                BagKernelOptions InstanceSvmModel MiSvmModel
study.options.noisy_labels  models.options.svm                SetKernelSvmModel
study.options.noisy_labels  training.strategies.options       BagStrategy
study.options.noisy_labels  training.strategies.options       DistilledStrategy
study.options.pathology     models.options.cropped            Activation Pool DeepConvNet ShallowConvNet
study.options.pathology     models.options.cropped            LinearCrops
study.options.pathology     models.options.cropped            CroppedModel
study.options.pathology     report.analyses.performance.crops CropsAnalysis
study.options.pathology     report.analyses.explanation.scalp_maps BandAnalysis BandPowerMaps PerturbationMaps
study.options.pathology     report.analyses.performance.report_words ReportWords
study.options.pathology     simulate.pathology                PathologySimulation
study.options.pathology     training.strategies.options       CroppedStrategy
study.options.search        report.analyses.training.trials   TrialsAnalysis
study.options.search        training.search.options           SEARCHABLE Values Range InnerSearch
study.options.search        training.search.options           GridSearch OptunaSearch
study.options.spectra       models.options.spectra            HatamiModel
study.options.spectra       models.options.spectra            InceptionModel
study.options.spectra       models.options.general            RecurrentModel
study.options.spectra       report.analyses.explanation.attention AttentionAnalysis
study.options.spectra       report.analyses.training.distillation DistillationAnalysis
study.options.spectra       report.analyses.performance.ratings RatingsAnalysis
study.options.spectra       report.analyses.cohort.spectrum_clusters SpectrumClusters
study.options.spectra       report.analyses.explanation.spectrum_maps SpectrumMaps
study.options.spectra       report.outputs.subject_table      SubjectTable
study.options.spectra       report.outputs.voxel_map          VoxelMap
study.options.spikes        data.labelling.markers            Name MarkerLabels
study.options.spikes        models.options.detectors          SmallCnn
study.options.spikes        models.options.detectors          TransientModel
study.options.spikes        models.options.detectors          VggModel
study.options.spikes        report.analyses.cohort.rater_agreement AgreementAnalysis
study.options.spikes        report.analyses.performance.detection DetectionAnalysis
study.options.spikes        report.outputs.events             EventsOutput
study.options.spikes        simulate.spikes                   SpikesSimulation
study.options.spikes        study.schema                      Fraction
study.options.spikes        training.augmentations.spikes     SpikeInjection
study.options.svm           models.options.svm                KernelOptions SvmModel
study.options.timeline      data.labelling.timeline           TimelineLabels
study.options.timeline      data.labelling.windows            Event Window
study.options.timeline      simulate.rodents                  RodentSimulation
study.options.timeline      signal.outliers                   Outliers
text                        _internal.text                    *
text                        legacy.readers                    MARKS WINDOWS_1252 OTHER_CODE_PAGE
training.cluster            compute.parallel                  T spread>parallel_map
training.cluster            compute.ray_cluster               *
training.controls           report.analyses.performance.controls *
training.diagnose           prediction.diagnose               *
training.on_tune            compute.tune                      *
training.outcome            training.model_info               FORMAT INFO WEIGHTS ModelInfo read_info
training.permutations       report.analyses.performance.permutation_test *
training.proposals          training.search.proposals         *
training.scouts             training.label_agreement          *
training.search             training.search.nested            *
training.selection          .                                 draw_epoch(say>sample_weight)
training.selection          targets.base                      weights>label_weights
training.strategies.blended legacy.blending                   Folds
training.strategies.blended training.blend.training_set       GROUP
training.strategies.cropped .                                 CroppedTraining.loss(say>sample_weight)
training.strategies.plain   .                                 Plain.loss(say>sample_weight)
training.strategies.positive_unlabelled .                     risk(say>sample_weight)
training.strategies.positive_unlabelled .                     PositiveUnlabelled.loss(say>sample_weight)
training.trial              training.search.trial             *
training.tuning             training.search.tuning            *
transforms                  signal
transforms.bands            signal.bands                      *
transforms.bispectrum       features.bispectrum               *
transforms.descriptors      features.descriptors              *
transforms.electrodes       electrodes.names                  *
transforms.entropies        features.entropies                *
transforms.fid              signal.mrs.fid                    *
transforms.filters          signal.filters                    *
transforms.fourier          signal.fourier                    *
transforms.montages         signal.montages                   *
transforms.outliers         signal.moving_median              VECTOR find_outliers
transforms.outliers         signal.outliers                   *
transforms.positions        electrodes.positions              *
transforms.positions        legacy.positions                  ROWS SAME_PLACE STEP
transforms.quality          signal.quality                    * gist>hjorth GIST>HJORTH
transforms.recursive        signal.recursive                  *
transforms.regularity       features.regularity               *
transforms.scaling          signal.scaling                    *
transforms.signal           signal.continuous                 *
transforms.spectra          signal.mrs.ppm_axis               *
transforms.stft             signal.stft                       *
"""
